// The server works everything out and sends it as HTML. This keeps the reader's choices, and asks again when they change.
"use strict";

const PROGRESS_INTERVAL = 500; // milliseconds
const state = { model: "", scenario: "", values: {}, view: "gains", swept: "", pinned: null };
const byId = (id) => document.getElementById(id);
let requestsUnderWay = 0;
let isRedrawing = false;
let isStale = false;

async function ask(path, body, headers = {}) {
  requestsUnderWay += 1;
  try {
    const response = await fetch(path, { method: "POST", body, headers }).catch(() => {
      throw new Error("There is no answer from agjax. If it has been stopped, start it again.");
    });
    if (!response.ok) throw new Error(await response.text());
    return response;
  } finally {
    requestsUnderWay -= 1;
    if (!requestsUnderWay) byId("progress").textContent = "";
  }
}

function showError(message) {
  byId("error").textContent = message;
  byId("error").hidden = !message;
}

async function showProgress() {
  if (!requestsUnderWay) return;
  const words = await fetch("/progress").then((response) => response.text(), () => "");
  if (requestsUnderWay) byId("progress").textContent = words + "...";
}

// One request at a time. A change that comes meanwhile is served next, and any before it are dropped.
async function redraw() {
  isStale = true;
  if (isRedrawing) return;
  isRedrawing = true;
  const view = byId("view");
  view.setAttribute("aria-busy", "true");
  while (isStale) {
    isStale = false;
    try {
      view.innerHTML = await (await ask("/view", JSON.stringify(state))).text();
      showError("");
    } catch (error) {
      view.replaceChildren(); // the last answer must not pass for this one
      showError(error.message);
    }
  }
  view.setAttribute("aria-busy", "false");
  isRedrawing = false;
}

function setSlider(slider, value, except = null) {
  for (const input of slider.querySelectorAll("input")) {
    if (input !== except) input.value = value;
  }
  const hasMoved = value !== Number(slider.dataset.start);
  slider.classList.toggle("moved", hasMoved);
  if (hasMoved) state.values[slider.dataset.key] = value;
  else delete state.values[slider.dataset.key];
}

// A base value is kept from one scenario to the next, but only while its slider can be seen.
async function open(choices) {
  const wanted = { ...state, ...choices };
  byId("view").setAttribute("aria-busy", "true");
  byId("controls").innerHTML = await (await ask("/controls", JSON.stringify(wanted))).text();
  Object.assign(state, wanted, { scenario: byId("scenario").value, values: {} });
  for (const slider of document.querySelectorAll(".slider")) {
    const key = slider.dataset.key;
    if (key.startsWith("base:") && key in wanted.values) setSlider(slider, wanted.values[key]);
  }
  document.title = document.querySelector("h1").textContent;
  await redraw();
}

async function upload(input) {
  const [file] = input.files;
  if (!file) return;
  try {
    const response = await ask("/upload", file, { "X-File-Name": encodeURIComponent(file.name) });
    await open({ model: await response.text(), scenario: "", values: {}, pinned: null });
  } catch (error) {
    throw new Error(`${file.name} was not opened, and the page still shows the last model.\n${error.message}`);
  } finally {
    input.value = ""; // so that the same file can be chosen again, once it is mended
  }
}

async function download(button) {
  const response = await ask("/download", JSON.stringify({ ...state, download: button.dataset.download }));
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await response.blob());
  link.download = button.dataset.file;
  link.click();
}

function onInput(event) {
  const input = event.target;
  const slider = input.closest(".slider");
  if (!slider) return;
  let value = input.valueAsNumber;
  if (input.type === "range") {
    const step = Number(input.dataset.step);
    value = Number((Math.round(value / step) * step).toPrecision(12));
  }
  if (Number.isNaN(value) && event.type === "input") return; // still being typed
  setSlider(slider, value, input);
  // The first tab follows a slider as it moves. The others take longer, and wait for it to stop.
  if (state.view === "gains" || event.type === "change") return redraw();
}

function onChange(event) {
  const target = event.target;
  if (target.id === "scenario") return open({ scenario: target.value });
  if (target.id === "upload") return upload(target);
  if (target.id !== "swept") return onInput(event);
  state.swept = target.value;
  return redraw();
}

function showTab(view) {
  state.view = view;
  for (const tab of document.querySelectorAll("nav button")) {
    tab.setAttribute("aria-pressed", String(tab.dataset.view === view));
  }
}

function onClick(event) {
  const button = event.target.closest("button");
  if (!button) return;
  if (button.dataset.download) return download(button);
  if (button.dataset.view) showTab(button.dataset.view);
  if (button.id === "unpin") state.pinned = null;
  if (button.id === "pin") {
    state.pinned = { scenario: state.scenario, values: { ...state.values } };
    showTab("gains");
  }
  if (button.id === "reset") {
    for (const slider of document.querySelectorAll(".slider")) setSlider(slider, Number(slider.dataset.start));
  }
  return redraw();
}

function reporting(action) {
  return async (event) => {
    try {
      await action(event);
    } catch (error) {
      showError(error.message);
    }
  };
}

document.addEventListener("input", reporting(onInput));
document.addEventListener("change", reporting(onChange));
document.addEventListener("click", reporting(onClick));
setInterval(showProgress, PROGRESS_INTERVAL);
reporting(() => open({}))();
