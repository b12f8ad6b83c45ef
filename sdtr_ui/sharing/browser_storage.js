// Keep named texts in the browser's own storage. `browser_storage.py` describes the exchange with the server.

const PREFIX = "sdtr/";
const PER_TAB = ["draft", "previous-draft", "choice", "typing"]; // Two tabs each get their own back.
const written = new Map(); // What this page has stored, so that it never overwrites another tab's news.
let answered; // The request that this page last answered.

const names = (storage) =>
  Object.keys(storage)
    .filter((key) => key.startsWith(PREFIX))
    .map((key) => key.slice(PREFIX.length));

function read() {
  const own = (name) => sessionStorage.getItem(PREFIX + name) ?? localStorage.getItem(PREFIX + name);
  const items = Object.fromEntries(names(localStorage).map((name) => [name, own(name)]));
  // From now on this tab keeps what it has read, whatever another tab stores.
  for (const name of PER_TAB) if (name in items) attempt(() => sessionStorage.setItem(PREFIX + name, items[name]));
  return items;
}

function write(name, text) {
  if (written.get(name) === text) return;
  for (const storage of PER_TAB.includes(name) ? [sessionStorage, localStorage] : [localStorage]) {
    if (text === null) storage.removeItem(PREFIX + name);
    else storage.setItem(PREFIX + name, text);
  }
  written.set(name, text);
}

function clear() {
  for (const storage of [sessionStorage, localStorage]) {
    for (const name of names(storage)) storage.removeItem(PREFIX + name);
  }
}

// Storage throws when it is full, or when the browser's settings forbid it.
function attempt(action) {
  try {
    return { value: action() };
  } catch {
    return null;
  }
}

// Other components store an item without waiting for the server by sending this event.
document.addEventListener("sdtr-store", ({ detail }) => attempt(() => write(detail.name, detail.text)));

export default function render({ data, parentElement, setTriggerValue }) {
  if (data.clear) {
    attempt(clear);
    location.replace(location.pathname); // The server then starts a new, empty session.
  } else if (data.request) {
    if (answered !== data.request) written.clear();
    answered = data.request;
    setTriggerValue("items", { items: attempt(read)?.value ?? {} });
  } else {
    const failed = Object.entries(data.changes).filter(([name, text]) => !attempt(() => write(name, text)));
    parentElement.querySelector(".sdtr-unstored").hidden = !failed.length;
  }
}
