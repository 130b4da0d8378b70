// All that the page knows. It changes only through `update`, after which the page is drawn anew.

export const state = {
  objects: [], // as the server last listed them
  asked: null, // the view that is being opened
  shown: null, // the object on the map, with that map and a way to make a picture of it
  view: {}, // what the address bar says of `shown`
  place: "", // the middle of the map, as one would type it
  query: "", // Python for what is in view
  status: "",
  loading: false, // whether tiles are on their way
  problem: null, // the error of the last thing that failed
  notice: "", // that the picture is not the one expected; only the user takes it away
  locked: false, // whether the server wants another token
};

export function update(changes) {
  const before = { ...state };
  Object.assign(state, changes);
  dispatchEvent(new CustomEvent("statechange", { detail: before }));
}

export function report(error) {
  if (error.name === "AbortError" || error.reason === "UNAUTHENTICATED") return;
  if (error.reason === "OBJECT_RECREATED") dispatchEvent(new Event("recreated"));
  else if (!isOutage(error) || !isOutage(state.problem)) update({ problem: error });
}

export const isOutage = (error) => error?.reason === "UNAVAILABLE";
