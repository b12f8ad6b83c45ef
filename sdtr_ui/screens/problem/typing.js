// Streamlit sends a text area only on Ctrl+Enter or on leaving it. Press that for the user when typing pauses.

const PAUSE = 700; // Milliseconds.

export default function render() {
  const lifetime = new AbortController();
  let timer;
  const send = (box) =>
    box.dispatchEvent(new KeyboardEvent("keydown", { key: "Enter", ctrlKey: true, bubbles: true }));
  const typed = ({ target, isComposing }) => {
    if (!target.matches?.(".st-key-editor-input textarea")) return;
    target.spellcheck = false;
    clearTimeout(timer);
    if (!isComposing) timer = setTimeout(send, PAUSE, target);
  };
  document.addEventListener("input", typed, { signal: lifetime.signal });
  return () => lifetime.abort();
}
