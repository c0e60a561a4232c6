{% include "view.js" %}

// The live page: asking, and showing only what answers the question that is in the controls.

const setup = JSON.parse($("setup").textContent);
const token = new URLSearchParams(location.search).get("token");
// A duplicated tab shares its storage, so the name is new with each load.
const tab = crypto.randomUUID();
const STOPPED = "The server has stopped. Start rbb-sym explore again, and open the address that it prints.";

// All as typed. `hope` is null for the whole front, and `parameters` holds those that are changed.
const firstQuestion = () => ({ hope: null, weights: objectives.map(() => "1"), sigma: `${setup.sigma}`, parameters: {} });
let question = firstQuestion();
let turn = 0;
let asking = new AbortController();
let shownParameters = "{}"; // those to which the sketch belongs
let command = null; // of the answer on show, once it is final

const route = (path, more = {}) => `${path}?${new URLSearchParams({ token, tab, turn, ...more })}`;
const hoped = () => (question.hope?.every((text) => text.trim() && isFinite(text)) ? question.hope.map(Number) : null);

{% include "controls.js" %}

{% include "steering.js" %}

{% include "pins.js" %}


function showStatus(kind, text, problem = "") {
  Object.assign($("status"), { className: `status ${kind}`, textContent: text, title: text });
  Object.assign($("problem"), { hidden: !problem, textContent: problem });
  $("stop").hidden = kind !== "searching";
  $("again").hidden = !["interrupted", "failed"].includes(kind);
}

function showFindings({ findings = "", command: text = null }) {
  command = text;
  $("findings").innerHTML = findings; // the server's template has escaped every name
  $("explorer").classList.toggle("empty", Boolean(text) && !data.designs.length);
  $("command").replaceChildren(...(text ?? "").split(/(?<= )(?=--)/).map((flag) => element("span", {}, flag)));
  $("repeat").hidden = !text;
  for (const control of $("downloads").children) control.disabled = !text;
}

// Takes the last answer off the page. The sketch stays for as long as the parameters do.
function withdraw() {
  const parameters = JSON.stringify(question.parameters);
  const region = { label: "region", colour: setup.colour, reference: hoped(), best: null, designs: [] };
  const kept = (rows) => (parameters === shownParameters ? rows : []);
  data = { ...data, designs: [], regions: [region], sketch: kept(data.sketch), nominal: { ...data.nominal, front: kept(data.nominal.front) } };
  shownParameters = parameters;
  showFindings({});
  fillMenus();
  showAll();
}

function fail(status, problem) {
  withdraw();
  showStatus("failed", status, problem);
}

function isUsualChoice() {
  const { best, designs = [] } = data.regions[0] ?? {};
  return !designs.length || view.chosen === (best ?? mostBalanced(designs));
}

// A design that the user chose stays chosen, if the next snapshot still has it. The table stays where it is scrolled.
function receive(message, wanted) {
  if (message.error) return fail("no answer", message.error);
  if (!message.data) return showStatus(message.kind, message.status);
  const frame = $("designs").parentNode;
  const scrolled = data.designs.length && !message.final ? frame.scrollTop : null;
  const kept = isUsualChoice() ? null : `${data.designs[view.chosen]?.values}`;
  data = { ...message.data, scale: message.data.scale ?? data.scale };
  view.chosen = message.final && wanted >= 0 ? wanted : data.designs.findIndex(({ values }) => `${values}` === kept);
  showStatus(message.kind, message.status);
  showFindings(message);
  fillMenus();
  showAll();
  if (scrolled !== null) frame.scrollTop = scrolled;
}

async function* messagesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = "", part; !(part = await reader.read()).done; ) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    if (lines.length) yield JSON.parse(lines.at(-1));
  }
}

// A row or a button that is replaced while it is pressed would lose its click, so an answer waits for the release.
const LONGEST_PRESS = 500; // milliseconds; a touch that scrolls reports no release
let released = null;
addEventListener("pointerdown", ({ target }) => {
  if (!target.closest("#listing, #detail")) return;
  released = new Promise((resolve) => {
    setTimeout(resolve, LONGEST_PRESS);
    addEventListener("pointerup", () => setTimeout(resolve), { once: true });
  });
});

// Whatever is still on its way for the last question is never read.
function cancel() {
  asking.abort();
  asking = new AbortController();
  showStatus("searching", "searching");
}

async function ask({ wanted = -1, afresh = false } = {}) {
  cancel();
  turn += 1;
  const [{ signal }, body] = [asking, JSON.stringify(question)];
  const sent = fetch(route("ask", afresh ? { afresh } : {}), { method: "POST", body, signal });
  showControls();
  withdraw();
  try {
    const response = await sent;
    if (!response.ok) {
      const reason = await response.text();
      return signal.aborted || fail("not asked", reason);
    }
    for await (const message of messagesOf(response)) {
      await released;
      if (signal.aborted) return;
      receive(message, wanted);
      if (message.final) return;
    }
  } catch (error) {
    if (!signal.aborted && !(error instanceof TypeError)) throw error; // fetch reports a lost server as that
  }
  if (!signal.aborted) fail("the server has stopped", STOPPED);
}

// Each step is one in the browser's history, so its Back button returns to the question before.
let stepping = false; // until the next change of address
function newStep() {
  stepping = true;
}
function change(changes) {
  newStep();
  Object.assign(question, changes);
  ask();
}

const saved = () => (JSON.stringify(question) === JSON.stringify(firstQuestion()) ? {} : { ask: JSON.stringify(question) });
function questionFrom(text) {
  const isRow = (texts) => texts.length === data.objectives && texts.every((each) => typeof each === "string");
  try {
    const { hope, weights, sigma, parameters } = JSON.parse(text);
    if ((hope === null || isRow(hope)) && isRow(weights)) return { hope, weights, sigma: `${sigma}`, parameters: { ...parameters } };
  } catch {
    // The address holds no question, or a damaged one.
  }
  return firstQuestion();
}
function restore() {
  const place = address();
  question = questionFrom(place.get("ask"));
  viewFrom(place);
  ask({ wanted: view.chosen });
}

// Gives the response, or says what went wrong. The answer on show stays, for it is still true.
async function request(path, method) {
  const asked = turn;
  const response = await fetch(route(path), { method }).catch(() => null);
  if (response?.ok) return response;
  const problem = response ? await response.text() : STOPPED;
  if (asked === turn) Object.assign($("problem"), { hidden: false, textContent: problem });
}

$("stop").onclick = () => request("stop", "POST");
$("again").onclick = () => ask({ afresh: true });
for (const control of $("downloads").children) {
  control.onclick = async () => {
    const response = await request(`result.${control.value}`, "GET");
    if (!response) return;
    const name = document.title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "_");
    const href = URL.createObjectURL(await response.blob());
    element("a", { href, download: `${name}.${control.value}` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  };
}
$("repeat").append(copyButton("Copy the command", () => command, () => $("command")));

// A change of address keeps the browser busy, so there is one for a question and none for its usual design.
hooks.changed = () => {
  remember(saved(), stepping ? "pushState" : "replaceState", isUsualChoice() ? { ...view, chosen: -1 } : view);
  stepping = false;
  showGuide();
};
addEventListener("popstate", restore);
showPins();
restore();
