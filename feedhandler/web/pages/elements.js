"use strict";
// Everything reaches the page through these, as text nodes and attributes. Nothing is ever parsed as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== null) node.setAttribute(name, value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== null && child !== false && child !== undefined));
  return node;
}

const el = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const shape = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const show = (node, ...children) => { node.replaceChildren(); fill(node, {}, children); };

const count = (number) => Math.round(number ?? 0).toLocaleString("en-US");
const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
const words = (name) => String(name).replaceAll("_", " ");

function duration(seconds) {
  const units = [[3600, "h"], [60, "min"], [1, "s"], [1e-3, "ms"], [1e-6, "µs"], [1e-9, "ns"]];
  const [size, unit] = units.find(([size]) => Math.abs(seconds) >= size) ?? [1, "s"];
  return `${Number((seconds / size).toPrecision(3))} ${unit}`;
}

// `start` is in nanoseconds, which are too many for a number.
function clock(start, seconds, decimals) {
  const time = BigInt(start) + BigInt(Math.round(seconds * 1e9));
  const fraction = String(time % 1000000000n).padStart(9, "0").slice(0, decimals);
  return new Date(Number(time / 1000000n)).toISOString().slice(11, 19) + (decimals ? `.${fraction}` : "");
}

const badge = (state) => el("span", { class: `badge ${state === "Normal" ? "good" : "bad"}` }, state);
const heading = (title, subtitle) => el("header", {}, el("h1", {}, title), el("p", { class: "faint" }, subtitle));
const tiles = (...items) => el("div", { class: "tiles" }, items.map(([label, value, isBad]) =>
  el("div", {}, el("span", { class: "faint" }, label), el("b", { class: isBad ? "bad" : null }, value))));

// The first `textColumns` are set to the left.
function table(names, rows, textColumns = 1) {
  const row = (tag, cells) =>
    el("tr", {}, cells.map((cell, at) => el(tag, { class: at < textColumns ? "left" : null }, cell)));
  return el("div", { class: "scroll" }, el("table", {}, row("th", names), rows.map((cells) => row("td", cells))));
}

function chooser(label, options, onChoice) {
  const onchange = (event) => onChoice(event.target.selectedIndex);
  return el("select", { "aria-label": label, onchange }, options.map((option) => el("option", {}, option)));
}

// Calls `refresh` once a second, and never while it is still running.
async function keepRefreshing(refresh, onFailure) {
  try {
    await refresh();
  } catch (error) {
    onFailure(error);
  }
  setTimeout(() => keepRefreshing(refresh, onFailure), 1000);
}

async function fetchJson(path, headers = {}) {
  const response = await fetch(path, { headers, cache: "no-store", signal: AbortSignal.timeout(5000) });
  if (!response.ok) throw Object.assign(new Error(`status ${response.status}`), { status: response.status });
  return response.json();
}
