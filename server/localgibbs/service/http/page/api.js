// Calls to the server's routes.

export class Refusal extends Error {
  constructor({ reason, message }) {
    super(message);
    this.reason = reason;
  }
}

// One proxy may have several servers under its name, each with tokens of its own.
export const TOKEN_KEY = `token ${location.pathname}`;

export async function get(path, parameters = {}, options = {}) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const url = `v1/${path}?${new URLSearchParams(parameters)}`;
  const response = await fetch(url, { headers, ...options }).catch((error) => {
    if (error.name === "AbortError") throw error;
    throw new Refusal({ reason: "UNAVAILABLE", message: "The server cannot be reached." });
  });
  if (response.ok) return response;
  const foreign = { reason: "UNAVAILABLE", message: `The server answered ${response.status}.` };
  throw new Refusal((await response.json().catch(() => ({}))).error ?? foreign);
}

export async function listNames() {
  const names = [];
  for (let token = ""; token !== undefined; ) {
    const page = await (await get("objects", { page_token: token })).json();
    names.push(...page.objects.map((each) => each.name));
    token = page.next_page_token;
  }
  return names;
}

// The facts of an object, and a way to call its routes that holds on to this one creation.
export async function openObject(name, settings, signal) {
  // In a path, a browser would resolve the name "..", and a proxy would decode a slash.
  const path = "objects/-";
  const fixed = { ...settings, name };
  const facts = await (await get(path, fixed, { signal })).json();
  const ask = (route, parameters, options) =>
    get(`${path}/${route}`, { ...fixed, uid: facts.uid, ...parameters }, options);
  const json = async (...request) => (await ask(...request)).json();
  return { ...facts, ask, json };
}

// Each call of the result gives a new signal, and cancels the one before.
export function latestOnly() {
  let controller;
  return () => {
    controller?.abort();
    controller = new AbortController();
    return controller.signal;
  };
}
