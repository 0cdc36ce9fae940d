"use strict";
// What every other script uses: the page's data, elements, and the browser's storage.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const keyOf = (star) => [star.band, star.id];
const nameOf = (key) => JSON.stringify(key);

// Text goes in through textContent and nothing else, so an id can never become markup.
function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

const button = (textContent, onclick, className = "") => element("button", { type: "button", className, textContent, onclick });

// Text that is written again loses the reader's selection, and is read out again.
function setText(node, words) {
  if (node.textContent !== (words || "")) node.textContent = words || "";
}

// Some browsers refuse storage. What is remembered then lasts only as long as the page.
const unstored = new Map();

function recall(name) {
  if (unstored.has(name)) return unstored.get(name);
  try { return localStorage.getItem(name); } catch { return null; }
}

// Returns whether the browser will keep it.
function remember(name, value) {
  try {
    value ? localStorage.setItem(name, value) : localStorage.removeItem(name);
    unstored.delete(name);
  } catch {
    unstored.set(name, value || null);
  }
  return !unstored.has(name);
}

function recalledNames(start) {
  const names = new Set(unstored.keys());
  try { Object.keys(localStorage).forEach((name) => names.add(name)); } catch {}
  return [...names].filter((name) => name.startsWith(start) && recall(name)).sort();
}

const faults = {};

function showFault(of, words) {
  faults[of] = words;
  const all = [faults.saving || faults.listing, faults.exporting].filter(Boolean).join(" ");
  setText(byId("fault"), all);
  byId("fault").hidden = !all;
}
