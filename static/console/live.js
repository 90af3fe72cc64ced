// The page's one websocket. Each message is a topic's whole state, so reconnecting misses nothing.

const FIRST_WAIT_MS = 1000;
const LONGEST_WAIT_MS = 30_000;
const FINAL_CODES = [4401, 4403]; // signed out, or allowed no topic

const listeners = new Map();
const states = new Map();
let socket = null;
let timer = null;
let wait = FIRST_WAIT_MS;

const wanted = () => [...listeners.keys()].join();

function connect() {
  clearTimeout(timer);
  if (socket?.readyState === WebSocket.CONNECTING) return; // it looks again once open
  socket?.close();
  const topics = wanted();
  const own = new WebSocket(`${location.origin.replace("http", "ws")}/admin/live?topics=${topics}`);
  socket = own;
  own.onopen = () => topics === wanted() || connect();
  own.onmessage = ({ data }) => {
    wait = FIRST_WAIT_MS;
    const state = JSON.parse(data);
    if (JSON.stringify(state) === JSON.stringify(states.get(state.type))) return;
    states.set(state.type, state);
    for (const listener of listeners.get(state.type) ?? []) listener(state);
  };
  own.onclose = ({ code }) => {
    if (own !== socket) return;
    states.clear();
    if (FINAL_CODES.includes(code)) return;
    timer = setTimeout(connect, wait * (0.5 + Math.random()));
    wait = Math.min(2 * wait, LONGEST_WAIT_MS);
  };
}

/** A topic's latest state, or undefined while there is no connection. */
export const stateOf = (topic) => states.get(topic);

/** Call the listener with the topic's state, now if it is known and then on each change, until the element leaves the page. */
export function follow(topic, element, listener) {
  if (!listeners.has(topic)) {
    listeners.set(topic, new Set());
    clearTimeout(timer);
    timer = setTimeout(connect, 100); // so that a page's topics share one handshake
  }
  const call = (state) => (element.isConnected ? listener(state) : listeners.get(topic).delete(call));
  listeners.get(topic).add(call);
  if (states.has(topic)) call(states.get(topic));
}

addEventListener("online", () => listeners.size && connect());
