// The browser's half of identity.py: a random token that all of a browser's tabs agree on.

const random = () =>
  Array.from(crypto.getRandomValues(new Uint8Array(16)), (byte) => byte.toString(16).padStart(2, "0")).join("");

// One transaction reads the token and stores it, so two first tabs cannot each make their own.
function agreed(existing) {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open("latent-atlas");
    opening.onerror = reject;
    opening.onupgradeneeded = () => opening.result.createObjectStore("viewer");
    opening.onsuccess = () => {
      const transaction = opening.result.transaction("viewer", "readwrite");
      const store = transaction.objectStore("viewer");
      const stored = store.get("token");
      stored.onsuccess = () => {
        const token = existing ?? stored.result ?? random();
        store.put(token, "token");
        transaction.oncomplete = () => resolve(token);
      };
      transaction.onabort = reject;
      opening.result.close();
    };
  });
}

export default function ({ data, parentElement, setStateValue }) {
  if (parentElement.asked) return;
  parentElement.asked = true;
  const existing = data.known ?? document.cookie.match(`${data.cookie}=([0-9a-f]{32})`)?.[1];
  window.viewerToken ??= agreed(existing).catch(() => existing ?? random());
  window.viewerToken.then((token) => {
    // biome-ignore lint/suspicious/noDocumentCookie: the Cookie Store API is absent without HTTPS.
    document.cookie = `${data.cookie}=${token}; path=/; max-age=34560000; samesite=lax`;
    if (!data.known) setStateValue("token", token);
  });
}
