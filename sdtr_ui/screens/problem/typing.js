// Streamlit sends a text area only on Ctrl+Enter or on leaving it. Press that for the user when typing pauses.

const PAUSE = 700; // Milliseconds.

// Store a view's whole text at once, so that not even a reload within the pause loses it.
function store(box) {
  const revision = box.closest("[class*=st-key-editor-text-]")?.className.match(/st-key-editor-text-(\w+)/)[1];
  if (!revision) return;
  const text = JSON.stringify({ format: 1, revision, text: box.value });
  document.dispatchEvent(new CustomEvent("sdtr-store", { detail: { name: "typing", text } }));
}

export default function render() {
  const lifetime = new AbortController();
  let timer;
  const send = (box) =>
    box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", ctrlKey: true, bubbles: true }));
  const typed = ({ target, isComposing }) => {
    if (!target.matches?.(".st-key-editor-input textarea")) return;
    target.spellcheck = false;
    store(target);
    clearTimeout(timer);
    if (!isComposing) timer = setTimeout(send, PAUSE, target);
  };
  // An empty statement takes the cursor, so that a paste needs no click first. Its box may be drawn after this.
  const focused = new WeakSet();
  const focus = () => {
    const box = document.querySelector(".st-key-editor-input textarea[aria-label='The problem']");
    if (!box || focused.has(box)) return;
    focused.add(box);
    if (!box.value && !document.activeElement?.matches("input, textarea")) box.focus({ preventScroll: true });
  };
  const changes = new MutationObserver(focus);
  changes.observe(document.body, { childList: true, subtree: true });
  focus();
  document.addEventListener("input", typed, { signal: lifetime.signal });
  return () => {
    lifetime.abort();
    changes.disconnect();
  };
}
