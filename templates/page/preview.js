// Keeps the page of `seqdsl preview` up to date, without reloading it or moving what is being read.

const frame = document.getElementById("preview");
const part = (name) => document.getElementById(`preview-${name}`);
const LANDMARKS = "h1, h2, h3, h4, p, tr, figure, nav li";
const RETRY_MILLISECONDS = 1000;

// The reader's place

// Numbers move and sections are renumbered, so a landmark is known by its words and headings.
const words = (text) => text.replace(/[−<>]?\d[\d.,]*/g, "#").trim();

function describe(element) {
  // The outermost first, and without their numbers.
  const titles = [];
  for (let at = element.closest("section"); at; at = at.parentElement.closest("section")) {
    titles.unshift(at.firstElementChild?.lastChild?.textContent.trim());
  }
  // In a file of several designs, each has a heading above its sections.
  const design = titles.length > 1 ? titles.shift() : "";
  const exhibit = element.closest(".table, figure")?.id.replace(/-\d+$/, "");
  const text = element.matches("figure") ? "" : element.textContent;
  const loose = `${titles} ${element.tagName} ${exhibit} ${words(text)}`;
  const row = `${loose} ${element.cells?.[0]?.textContent}`;
  return { element, design, exact: `${loose} ${text}`, row, loose };
}

const landmarks = () => [...document.body.querySelectorAll(LANDMARKS)].map(describe);

// The landmarks that could hold the place, best first: those in view, then below, then above.
function notePlace() {
  const all = landmarks().map((mark) => ({ ...mark, box: mark.element.getBoundingClientRect() }));
  const seen = all.filter(({ box }) => box.bottom > 0 && box.top < innerHeight);
  const below = all.filter(({ box }) => box.top >= innerHeight);
  const above = all.filter(({ box }) => box.bottom <= 0).reverse();
  return { all, seen, others: [...below, ...above] };
}

const ofDesign = (marks, design) => marks.filter((mark) => mark.design === design);

// A design's heading may change, or come and go with a second design. Its tables then identify it.
function heir(design, before, after) {
  const rows = ofDesign(before, design).filter((mark) => mark.element.matches("tr"));
  const known = new Set(rows.map((mark) => mark.exact));
  const shared = (name) => ofDesign(after, name).filter((mark) => known.has(mark.exact)).length;
  const isNew = (name) => name && !before.some((mark) => mark.design === name);
  const candidates = [...new Set(after.map((mark) => mark.design))].filter(isNew);
  return candidates.sort((a, b) => shared(b) - shared(a))[0] ?? "";
}

// Among landmarks of one name the third stays the third, which is sure only while they are as many.
function successor(mark, before, after, name, mustBeSure) {
  const [was, now] = [before, after].map((all) => all.filter((each) => each[name] === mark[name]));
  if (mustBeSure && was.length !== now.length) return undefined;
  return now[Math.min(was.indexOf(mark), now.length - 1)]?.element;
}

function returnTo({ all, seen, others }) {
  const after = landmarks();
  const designs = new Map();
  for (const design of new Set(all.map((mark) => mark.design))) {
    const stays = design && after.some((mark) => mark.design === design);
    const homes = new Set([design, stays ? design : heir(design, all, after)]);
    designs.set(design, [ofDesign(all, design), [...homes].flatMap((d) => ofDesign(after, d))]);
  }
  const attempts = [
    [seen, ["exact", "row", "loose"], true],
    [seen, ["loose"], false],
    [others, ["exact", "loose"], false],
  ];
  for (const [marks, names, mustBeSure] of attempts) {
    for (const mark of marks) {
      const [was, now] = designs.get(mark.design);
      const element = names.map((name) => successor(mark, was, now, name, mustBeSure)).find(Boolean);
      if (!element) continue;
      // If all that was in view has gone, what came next goes to the top of the window.
      const top = marks === seen ? mark.box.top : 0;
      scrollBy({ top: element.getBoundingClientRect().top - top, behavior: "instant" });
      return;
    }
  }
}

// The page

const children = (node) => [...node.childNodes].filter((child) => child !== frame);

// What did not change is left alone, with its selection and its sideways scrolling.
function morph(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || !(old instanceof HTMLElement)) {
    old.replaceWith(fresh);
    return;
  }
  for (const { name } of [...old.attributes]) {
    if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  }
  const [was, now] = [children(old), children(fresh)];
  was.forEach((child, index) => (index < now.length ? morph(child, now[index]) : child.remove()));
  for (const child of now.slice(was.length)) {
    old.insertBefore(child, old === frame.parentNode ? frame : null);
  }
}

// A formula has no height until its picture is loaded.
function loadPictures(page) {
  const load = (image) => Object.assign(new Image(), { src: image.getAttribute("src") });
  return Promise.allSettled([...page.images].map((image) => load(image).decode()));
}

async function showPage(html) {
  const page = new DOMParser().parseFromString(html, "text/html");
  await loadPictures(page);
  const place = scrollY > 0 && notePlace();
  morph(document.head, page.head);
  morph(document.body, page.body);
  if (place) returnTo(place);
}

// The messages

const marks = () => [...document.querySelectorAll("mark.moved, mark.new")];

function say(box, text, holder = box) {
  box.hidden = !text;
  if (holder.textContent !== text) holder.textContent = text;
}

function showMessages({ error, warnings, activity }) {
  say(part("error"), error, part("error").querySelector("pre"));
  say(part("warnings"), warnings, part("warnings").querySelector("pre"));
  say(part("status"), activity && `Working: ${activity}`);
  part("behind").hidden = !frame.dataset.edition;
  const count = (kind) => (error ? 0 : document.querySelectorAll(`mark.${kind}`).length);
  const tally = ["moved", "new"].filter(count).map((kind) => `${count(kind)} ${kind}`);
  say(part("moved"), tally.length ? `Numbers: ${tally.join(", ")}` : "");
}

part("moved").addEventListener("click", () => {
  const isBelow = (mark) => mark.getBoundingClientRect().bottom > innerHeight;
  (marks().find(isBelow) ?? marks()[0]).scrollIntoView({ block: "center" });
});

// The server

// A browser allows few connections to one server, so a tab that is out of sight asks for nothing.
async function inSight() {
  while (document.hidden) {
    await new Promise((go) => document.addEventListener("visibilitychange", go, { once: true }));
  }
}

async function follow() {
  let version = "";
  for (;;) {
    await inSight();
    let state;
    try {
      const known = new URLSearchParams({ version, edition: frame.dataset.edition });
      state = await (await fetch(`/state?${known}`)).json();
    } catch {
      say(part("status"), "The preview has stopped, so this page no longer follows the file.");
      version = "";
      await new Promise((go) => setTimeout(go, RETRY_MILLISECONDS));
      continue;
    }
    if (state.html) {
      // A stale page must never pass for the present one.
      await showPage(state.html).catch(() => location.reload());
      frame.dataset.edition = state.edition;
    }
    showMessages(state);
    version = state.version;
  }
}

follow();
