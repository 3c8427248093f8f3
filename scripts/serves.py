"""Start `irm serve` on a model, and fail unless it gives its page and a what-if."""

import json
import subprocess
import sys
import time
from urllib.request import ProxyHandler, build_opener

if __name__ == "__main__":
    command = [sys.executable, "-m", "irm", "serve", sys.argv[1], "--no-browser"]
    fetch = build_opener(ProxyHandler({})).open
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout is not None
            address = next(word for word in server.stdout.readline().split() if "://" in word)
            assert b"<html" in fetch(address).read()
            version = ""
            for action in ("draw", "what-if"):
                form = f"step=review&version={version}".encode()
                answer = json.load(fetch(address + action, data=form))
                while "task" in answer:
                    time.sleep(0.3)
                    answer = json.load(fetch(f"{address}tasks/{answer['task']}"))
                assert "html" in answer, answer
                version = answer.get("version", "")
            assert "Bill today" in answer["html"]["answer"]
            print("irm serve answers.")
        finally:
            server.terminate()
