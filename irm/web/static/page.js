// Sends the form to irm, one request after another, and fits the server's HTML into the page.
// The server decides everything. This script knows no key of the model and reads no message.
"use strict";

const byId = (id) => document.getElementById(id);
const form = byId("main");
const IDLE_MILLISECONDS = 1200;
const ASIDES = ["survival", "verify"]; // any other request goes before these

let version = null; // of the model, files and books that the page was drawn from
let queue = [];
let running = null;
let idle = null;
let removals = 0;
const changed = new Set(); // fields of the model that wait to be sent
const touched = new Set(); // controls that hold something newer than the server has seen

// ---- Requests ----

function request(action, extra = {}) {
  clearTimeout(idle);
  const isRepeated = action === "what-if" && running?.action === action;
  if (isRepeated || ASIDES.includes(running?.action)) cancel(running);
  const isSame = (job) => job.action === action && job.extra.target === extra.target;
  const isWaiting = queue.some(isSame) && !extra.files;
  const isRunning = extra.button && running && isSame(running);
  if (!isWaiting && !isRunning) queue.push({ action, extra });
  if (!running) work();
}

async function work() {
  form.setAttribute("aria-busy", "true");
  while ((running = queue.shift())) {
    const job = running;
    let answer;
    try {
      answer = await answerTo(job);
    } catch (error) {
      answer = { failed: `irm does not answer (${error.message}). Is irm serve still running?` };
    }
    byId("progress").hidden = true;
    if (answer.go && !(answer.version && changed.size)) return leave(answer);
    if (!job.isReplaced) show(answer, job);
  }
  form.setAttribute("aria-busy", "false");
}

async function ask(path, body) {
  const response = await fetch(path, body ? { method: "POST", body } : {});
  if (!response.ok) throw new Error(response.statusText);
  return response.json();
}

async function answerTo(job) {
  if (job.action === "leave") return { go: job.extra.target };
  job.body ??= bodyOf(job); // trying again sends the same, so nothing can happen twice
  let answer = await ask(job.action, job.body);
  while (answer.task) {
    job.task = answer.task;
    if (job.isReplaced) cancel(job);
    byId("progress").querySelector("span").textContent = answer.stage;
    byId("progress").querySelector("progress").value = answer.share;
    byId("progress").querySelector("button").hidden = job.action === "edit"; // it would be lost
    byId("progress").hidden = false;
    answer = await ask(`tasks/${answer.task}`);
  }
  return answer;
}

function cancel(job, isReplaced = true) {
  job.isReplaced = isReplaced;
  if (job.task) ask(`tasks/${job.task}/cancel`, new FormData()).catch(() => {});
}

function openFolds() {
  return [...form.querySelectorAll("details[id][open]")].map((fold) => fold.id);
}

function bodyOf({ action, extra }) {
  const body = new FormData(form);
  if (version === null) { // the address says what to draw
    for (const [name, value] of new URLSearchParams(location.search)) body.set(name, value);
    body.delete("version");
  } else {
    body.set("version", version);
    body.set("open", [...openFolds(), extra.opens ?? ""].join(" "));
  }
  body.set("once", crypto.randomUUID());
  for (const name of ["target", "adds"]) if (extra[name]) body.set(name, extra[name]);
  for (const file of extra.files ?? []) body.append("files", file);
  const adding = extra.button?.closest("[data-adding]");
  if (adding) {
    // Such a button stays with its entry through a change of name, but not when entries move up.
    if (extra.removals === removals) body.set("target", extra.button.value);
    for (const part of adding.querySelectorAll("[data-part]")) {
      body.set(part.dataset.part, part.value);
      touched.delete(part);
    }
  }
  if (action === "edit") {
    body.set("edits", JSON.stringify([...changed].map((field) => [field.dataset.key, valueOf(field)])));
    for (const control of touched) if (changed.has(control.closest("[data-key]"))) touched.delete(control);
    changed.clear();
  }
  for (const control of touched) if (control.name) touched.delete(control);
  return body;
}

function valueOf(field) {
  if (field.tagName !== "FIELDSET") return field.value;
  return [...field.querySelectorAll(":checked")].map((box) => box.value);
}

// ---- Answers ----

function show(answer, job) {
  if (job.action === "verify" && !answer.stale) return;
  byId("stopped").hidden = true;
  if (answer.stale) return showStale();
  if (answer.cancelled || answer.failed) return showStopped(answer, job);
  version = answer.version ?? version;
  if (answer.go) return queue.push({ action: "leave", extra: { target: answer.go } }); // after the edits
  if (answer.close) closeFoldsFrom(byId(answer.close));
  showProblems([]);
  for (const [id, html] of Object.entries(answer.html ?? {})) fill(byId(id), html);
  for (const [name, value] of Object.entries(answer.fields ?? {})) form.elements[name].value = value;
  showProblems(answer.problems ?? []);
  if (answer.html) form.classList.remove("outdated");
  if (answer.title) document.title = `${answer.title} · irm`;
  if (answer.said) byId("said").textContent = answer.said;
  if (answer.download) download(answer.download);
  if (answer.focus) byId(answer.focus).focus();
  const hasLostFocus = job.extra.hadFocus && document.activeElement === document.body;
  if (job.extra.opens) byId(job.extra.opens)?.querySelector("input, select")?.focus();
  else if (hasLostFocus) byId("step").focus({ preventScroll: true });
  if (answer.next) {
    queue.unshift({ action: answer.next, extra: { opens: answer.open, hadFocus: Boolean(job.extra.button) } });
  }
  if (answer.later) idle = setTimeout(() => request(answer.later), IDLE_MILLISECONDS);
  if (version !== null) keepInAddress();
}

function leave(answer) {
  changed.clear();
  sessionStorage.setItem("said", answer.said ?? "");
  location.assign(answer.go);
}

function showStale() {
  queue = [];
  changed.clear();
  form.replaceChildren(); // its figures may no longer be anyone's
  showProblems([]);
  byId("said").textContent = "";
  byId("stale").hidden = false;
  byId("stale").querySelector("button").focus();
}

function showStopped(answer, job) {
  queue = queue.filter((each) => answer.cancelled && each.action === "edit");
  const stopped = byId("stopped");
  stopped.querySelector("span").textContent = answer.failed ?? "Cancelled.";
  stopped.querySelector("button").onclick = () => {
    stopped.hidden = true;
    queue.push(answer.failed ? job : { action: job.action, extra: job.extra });
    if (changed.size) queue.push({ action: "edit", extra: {} });
    if (!running) work();
  };
  stopped.hidden = false;
  stopped.querySelector("button").focus();
}

// The fields of the model come with their problems. These are of any other field, or of none.
function showProblems(problems) {
  for (const old of document.querySelectorAll(".problem.passing")) old.remove();
  for (const field of form.querySelectorAll("[name][aria-invalid]")) field.removeAttribute("aria-invalid");
  for (const problem of problems) {
    const field = problem.field && form.querySelector(`[name="${CSS.escape(problem.field)}"]:not([type=hidden])`);
    const message = document.createElement("p");
    message.className = "problem passing";
    message.setAttribute("role", "alert");
    message.textContent = field ? problem.reason : problem.text;
    if (!field) {
      byId("problems").append(message);
      continue;
    }
    field.setAttribute("aria-invalid", "true");
    field.closest("details")?.setAttribute("open", "");
    (field.closest("label") ?? field).after(message);
    message.scrollIntoView({ block: "nearest" });
  }
}

// The entries after one that is removed move up, and must not take over its open fold.
function closeFoldsFrom(fold) {
  removals += 1;
  for (let each = fold; each?.tagName === "DETAILS"; each = each.nextElementSibling) each.open = false;
}

function download(ticket) {
  const link = Object.assign(document.createElement("a"), { href: `download/${ticket}`, download: "" });
  link.click();
}

// A reload draws the page from its address, so that holds what has been typed outside the model.
function keepInAddress() {
  const query = new URLSearchParams();
  for (const control of form.querySelectorAll("[name]:not([data-passing])")) {
    const isSet = control.type === "checkbox" ? control.checked : control.value !== (control.dataset.stated ?? "");
    if (isSet) query.set(control.name, control.value);
  }
  if (openFolds().length) query.set("open", openFolds().join(" "));
  history.replaceState(null, "", `?${query}`);
}

// ---- New HTML keeps the elements that are there, and so the focus and whatever is half typed ----

function fill(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  matchChildren(element, template.content);
}

function matchChildren(old, wanted) {
  let place = old.firstChild;
  for (const child of [...wanted.childNodes]) {
    let twin = place;
    const isTwin = (node) => node.nodeName === child.nodeName && (node.id ?? "") === (child.id ?? "");
    while (twin && !isTwin(twin)) twin = child.id ? twin.nextSibling : null;
    if (!twin) {
      old.insertBefore(child, place);
      continue;
    }
    while (place !== twin) place = removed(place);
    match(twin, child);
    place = twin.nextSibling;
  }
  while (place) place = removed(place);
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function match(old, wanted) {
  if (old.nodeType !== Node.ELEMENT_NODE) {
    old.nodeValue = wanted.nodeValue;
    return;
  }
  const isControl = old.matches("input:not([type=file]), select");
  const shown = touched.has(old) ? old : wanted;
  const { value, checked } = shown;
  if (old.open) wanted.setAttribute("open", "");
  for (const name of old.getAttributeNames()) if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  matchChildren(old, wanted);
  if (isControl && old.value !== value) old.value = value;
  if (isControl && old.type === "checkbox") old.checked = checked;
}

// ---- What the user does ----

function begin() {
  byId("said").textContent = "";
}

function upload(input, files) {
  const { upload: action, target } = input.dataset;
  begin();
  request(action, { files: [...files], target, adds: "adds" in input.dataset });
  input.value = ""; // so that the same file, once mended, can be chosen again
}

form.addEventListener("submit", (event) => event.preventDefault());

form.addEventListener("input", ({ target }) => {
  touched.add(target);
  if (target.closest("[data-on-change]")) byId("effect")?.replaceChildren();
});

form.addEventListener("change", ({ target }) => {
  if (target.type === "file") return upload(target, target.files);
  const field = target.closest("[data-key]");
  const action = field ? "edit" : target.closest("[data-on-change]")?.dataset.onChange;
  if (field) changed.add(field);
  else keepInAddress();
  if (!action) return;
  begin();
  form.classList.add("outdated");
  request(action);
});

form.addEventListener("click", (event) => {
  const { target } = event;
  if (event.detail > 1) return; // the second half of a double click may land on another button
  if (target.dataset.action) {
    begin();
    request(target.dataset.action, { button: target, target: target.value, removals });
  }
  const link = target.closest("a[href^='?']");
  if (link && (changed.size || running?.action === "edit") && !(event.ctrlKey || event.metaKey)) {
    event.preventDefault(); // what has been typed goes first
    request("leave", { target: link.href });
  }
  if (target.id === "show-unit") window.open(byId("unit-view").value, "_blank", "noreferrer");
  if ("firstProblem" in target.dataset) {
    event.preventDefault();
    form.querySelector(".problem")?.focus();
  }
});

form.addEventListener("keydown", ({ key, target }) => {
  if (key !== "Enter" || target.tagName !== "INPUT") return;
  const action = target.closest("[data-enter]")?.dataset.enter;
  if (action) request(action);
  target.closest("[data-adding]")?.querySelector("[data-action=add]")?.click();
});

document.addEventListener("keydown", ({ key }) => {
  if (key !== "Escape") return;
  begin();
  byId("problems").replaceChildren();
});

form.addEventListener("toggle", ({ target }) => {
  if (target.open && target.dataset.drawn === "no") request("draw");
  else if (version !== null && form.firstChild) keepInAddress();
}, true);

document.addEventListener("dragover", (event) => event.preventDefault());
document.addEventListener("drop", (event) => {
  event.preventDefault();
  const input = event.target.closest(".field")?.querySelector("[type=file]") ?? byId("drop")?.querySelector("input");
  if (input && event.dataTransfer.files.length) upload(input, event.dataTransfer.files);
});

addEventListener("beforeunload", (event) => changed.size && event.preventDefault());
addEventListener("pagehide", () => {
  const isNeedless = running?.task && [...ASIDES, "what-if", "draw"].includes(running.action);
  if (isNeedless) navigator.sendBeacon(`tasks/${running.task}/cancel`);
});

// A tab that has been out of sight says at once if its figures are no longer the model's.
document.addEventListener("visibilitychange", () => {
  if (!document.hidden && !running && version !== null && form.firstChild) request("verify");
});

byId("progress").querySelector("button").addEventListener("click", () => running && cancel(running, false));
byId("stale").querySelector("button").addEventListener("click", () => location.reload());

byId("said").textContent = sessionStorage.getItem("said") ?? "";
sessionStorage.removeItem("said");
request("frame");
