// The address holds the view and all that it shows. After the #, it reaches no proxy's log.

export function current() {
  const [, view, query] = location.hash.match(/^#\/(\w+)\??(.*)/s) ?? [];
  return { view, params: new URLSearchParams(query) };
}

/** `values` is an object or a list of pairs. Empty ones are left out. */
export function address(view, values = {}) {
  const pairs = Symbol.iterator in values ? [...values] : Object.entries(values);
  const query = new URLSearchParams(pairs.filter(([, value]) => value !== "" && value != null));
  return `#/${view}${query.size ? `?${query}` : ""}`;
}

/** This address, with some values changed. A list gives its key several. */
export function changed(values) {
  const { view, params } = current();
  const kept = [...params].filter(([key]) => !(key in values));
  const given = Object.entries(values).flatMap(([key, value]) => [value].flat().map((each) => [key, each]));
  return address(view ?? "search", [...kept, ...given]);
}

export const refresh = () => dispatchEvent(new Event("hashchange"));

export function go(target) {
  if (location.hash === target) refresh();
  else location.hash = target;
}

export const ofHit = (hit, query = hit.query) => address("call", { id: hit.call, t: hit.start, q: query });
