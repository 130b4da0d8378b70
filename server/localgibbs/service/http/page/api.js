// Calls to the server's routes.

import { isOutage, report, state, update } from "./state.js";

const OUTAGE = { reason: "UNAVAILABLE", message: "The server cannot be reached. Trying again…" };
const RETRIED = ["BUSY", "UNAVAILABLE", "CANCELLED"];

const refusal = ({ reason, message }) => Object.assign(new Error(message), { reason });

export const pause = (milliseconds) => new Promise((resume) => setTimeout(resume, milliseconds));

// One proxy may have several servers under its name, each with tokens of its own.
export const TOKEN_KEY = `token ${location.pathname}`;

export async function get(path, parameters = {}, options = {}) {
  const token = sessionStorage.getItem(TOKEN_KEY);
  const headers = token ? { Authorization: `Bearer ${token}` } : {};
  const url = `v1/${path}?${new URLSearchParams(parameters)}`;
  const response = await fetch(url, { headers, ...options }).catch((error) => {
    if (error.name === "AbortError") throw error;
    throw refusal(OUTAGE);
  });
  const locked = response.status === 401;
  if (locked !== state.locked) update({ locked });
  if (response.ok && isOutage(state.problem)) update({ problem: null });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw refusal(!error || isOutage(error) ? OUTAGE : error);
}

// Repeats a request while asking again can help.
export async function persist(request, signal) {
  for (;;) {
    try {
      return await request();
    } catch (error) {
      if (!RETRIED.includes(error.reason)) throw error;
      if (isOutage(error)) report(error);
      await pause(1000);
      signal.throwIfAborted();
    }
  }
}

export async function listObjects() {
  const objects = [];
  for (let token = ""; token !== undefined; ) {
    const page = await (await get("objects", { page_token: token })).json();
    objects.push(...page.objects);
    token = page.next_page_token;
  }
  return objects;
}

// The facts of an object, and a way to call its routes that holds on to this one creation.
export async function openObject(name, settings, at, signal) {
  // In a path, a browser would resolve the name "..", and a proxy would decode a slash.
  const path = "objects/-";
  const wanted = { ...settings, name, ...(at && { at }) };
  const facts = await (await get(path, wanted, { signal })).json();
  const real = facts.settings && { ...facts.settings, method: facts.method };
  const fixed = { ...settings, ...real, name, uid: facts.uid };
  const ask = (route, parameters, options) =>
    get(`${path}/${route}`, { ...fixed, ...parameters }, options);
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
