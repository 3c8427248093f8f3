// Posts the form, follows the work, and puts the server's HTML in its places.
"use strict";

const form = document.getElementById("main");
const progress = document.getElementById("progress");
const unit = new URLSearchParams(location.search).get("unit");
const IDLE_MILLISECONDS = 1200;
const REFRESHES = ["what-if", "survival", "check"];
let latest = 0;
let running = null;
let idle = null;

async function ask(path, body) {
  const response = await fetch(path, body ? { method: "POST", body } : {});
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

function cancel(task) {
  return ask(`tasks/${task}/cancel`, new FormData());
}

function fieldsFor(action) {
  const fields = new FormData(form);
  if (unit) fields.set("unit", unit);
  if (action !== "read") {
    for (const input of form.querySelectorAll("[type=file]")) fields.delete(input.name);
  }
  return fields;
}

async function answerTo(action, turn) {
  let answer = await ask(action, fieldsFor(action));
  while (answer.task) {
    if (turn !== latest && REFRESHES.includes(action)) {
      await cancel(answer.task);
      return { cancelled: true };
    }
    running = answer.task;
    progress.querySelector("span").textContent = answer.stage;
    progress.querySelector("progress").value = answer.share;
    progress.hidden = false;
    answer = await ask(`tasks/${answer.task}`);
  }
  return answer;
}

async function act(action) {
  const turn = ++latest;
  clearTimeout(idle);
  let answer;
  try {
    answer = await answerTo(action, turn);
  } catch (error) {
    answer = { problems: [`irm does not answer (${error.message}). Is irm serve still running?`] };
  }
  if (turn !== latest && REFRESHES.includes(action)) return;
  progress.hidden = true;
  if (answer.cancelled) return;
  showProblems(answer.problems || []);
  for (const [id, html] of Object.entries(answer.html || {})) {
    document.getElementById(id).innerHTML = html;
  }
  if (answer.html) form.classList.remove("stale");
  if (answer.said) document.getElementById("said").textContent = answer.said;
  if (answer.focus) document.getElementById(answer.focus).focus();
  if (answer.download) location.assign("download");
  if (answer.reload) location.reload();
  if (answer.next) act(answer.next);
  if (answer.later) idle = setTimeout(() => act(answer.later), IDLE_MILLISECONDS);
}

// A problem belongs to the field whose key comes first in it.
function fieldOf(problem) {
  const named = [...form.elements].filter((field) => field.name);
  const starts = named.find((field) => problem.replace(/^model\.toml: /, "").startsWith(`${field.name}:`));
  const mentioned = named.filter((field) => field.name.includes(".") && problem.includes(field.name));
  return starts || mentioned.sort((a, b) => problem.indexOf(a.name) - problem.indexOf(b.name))[0];
}

function showProblems(problems) {
  for (const old of document.querySelectorAll(".problem")) old.remove();
  for (const field of form.querySelectorAll("[aria-invalid]")) field.removeAttribute("aria-invalid");
  for (const problem of problems) {
    const field = fieldOf(problem);
    const message = document.createElement("span");
    message.className = "problem";
    message.setAttribute("role", "alert");
    message.textContent = problem.replace(/^model\.toml: /, "");
    if (!field) {
      document.getElementById("problems").append(message);
      continue;
    }
    message.textContent = message.textContent.replace(`${field.name}: `, "");
    field.setAttribute("aria-invalid", "true");
    field.closest("details")?.setAttribute("open", "");
    field.after(message);
  }
  document.querySelector(".problem")?.scrollIntoView({ block: "nearest" });
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("change", (event) => {
  const action = event.target.closest("[data-on-change]")?.dataset.onChange;
  if (!action) return;
  document.getElementById("said").textContent = "";
  form.classList.add("stale");
  act(action);
});
form.addEventListener("click", (event) => {
  if (event.target.dataset.action) act(event.target.dataset.action);
  if (event.target.id === "show-unit") window.open(`?unit=${document.getElementById("unit").value}`);
});
progress.querySelector("button").addEventListener("click", () => cancel(running));

// A file dropped anywhere but on the exposures is the register.
document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  const input = event.target.closest(".drop")?.querySelector("input") || form.elements["losses.file"];
  if (!input || event.dataTransfer.files.length !== 1) return;
  input.files = event.dataTransfer.files;
  input.dispatchEvent(new Event("change", { bubbles: true }));
});

if (document.body.dataset.first) act(document.body.dataset.first);
