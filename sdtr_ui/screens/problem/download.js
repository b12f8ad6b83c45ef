// Save a text as a file, once for each request, however often Streamlit draws the component.

export default function render({ data }) {
  if (window.sdtrLastSaved === data.request) return;
  window.sdtrLastSaved = data.request;
  const address = URL.createObjectURL(new Blob([data.text], { type: "application/toml" }));
  Object.assign(document.createElement("a"), { href: address, download: data.name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}
