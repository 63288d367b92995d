// The browser's half of downloads.py. The bytes are a line with a serial number and the file's name, then the file.

export default function ({ data, setTriggerValue }) {
  const end = data.indexOf(10);
  const heading = new TextDecoder().decode(data.subarray(0, end));
  if (window.lastSaved === heading) return;
  window.lastSaved = heading;
  const href = URL.createObjectURL(new Blob([data.subarray(end + 1)], { type: "application/octet-stream" }));
  Object.assign(document.createElement("a"), { href, download: heading.slice(heading.indexOf(" ") + 1) }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
  setTriggerValue("saved", true);
}
