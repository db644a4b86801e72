// Adds accessible names, chart readouts and focus handling to the outermost widget that contains
// it. page.py is the kernel's half.

const CONTROLS = "button, input, select, a[href], [tabindex='0']";
const DEBOUNCE = 150; // milliseconds: changes to the page within this time are handled together
const REPLY_TIMEOUT = 1500; // milliseconds to wait for a readout from a kernel that may be busy
const SETTLING = 1500; // milliseconds for which JupyterLab may scroll after a change of size
const MARGIN = 4; // pixels between a widget and the edge of the window

function set(element, name, value) {
  if (element && element.getAttribute(name) !== value) element.setAttribute(name, value);
}

function make(parent, tag, name) {
  const element = parent.appendChild(document.createElement(tag));
  element.className = name;
  return element;
}

const words = (element) => element?.textContent.replace(/\s+/g, " ").trim() ?? "";
const keyOf = (chart) => [...chart.classList].find((name) => name.startsWith("sw-chart-"));

function nameControls(root) {
  for (const slider of root.querySelectorAll(".sw-slider")) {
    const group = slider.closest(".sw-by-regime")?.parentElement.querySelector(".sw-label");
    const name = [words(group), words(slider.querySelector(".sw-label"))].filter(Boolean).join(", ");
    const [handle, box] = [".noUi-handle", "input"].map((part) => slider.querySelector(part));
    set(handle, "aria-label", name);
    // A position may be scaled, or a logarithm, or only the middle of the regimes' values.
    if (box) set(handle, "aria-valuetext", box.value || words(slider.querySelector(".sw-range")));
    set(box, "aria-label", `${name}, as a number`);
    set(slider.querySelector(".sw-unfold"), "aria-label", `${name}, by regime`);
  }
  for (const player of root.querySelectorAll(".widget-play")) {
    const names = ["Play or pause", "Stop and show all", "Repeat"];
    player.querySelectorAll("button").forEach((button, i) => set(button, "aria-label", names[i]));
  }
  for (const button of root.querySelectorAll(".widget-toggle-button"))
    set(button, "aria-pressed", String(button.classList.contains("mod-active")));
  for (const button of root.querySelectorAll(".sw-option > button"))
    set(button, "aria-label", `${words(button)}: ${button.title}`);
  // A box whose content overflows can be scrolled with the keyboard.
  for (const box of root.querySelectorAll(".sw-code pre, .sw-formula > div, .sw-scrolls")) {
    if (box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight + 8)
      set(box, "tabindex", "0");
  }
}

function describeCharts(root, kernel) {
  for (const chart of root.querySelectorAll(".sw-chart")) {
    const about = kernel.charts()[keyOf(chart)];
    if (!about) continue;
    const pictures = [...chart.querySelectorAll(":scope > svg")];
    const front = pictures.pop();
    pictures.forEach((layer) => set(layer, "aria-hidden", "true"));
    set(front, "role", "img");
    set(front, "aria-label", about.description);
    let fit = chart.querySelector(".sw-fit");
    if (about.canFit && !fit) {
      fit = make(chart, "button", "jupyter-button sw-fit");
      fit.textContent = "Fit axes";
      fit.title = "The axes hold still, so that a change is seen. Fit them to this run.";
      fit.onclick = () => kernel.send({ action: "fit", chart: keyOf(chart) });
    }
    if (!about.canFit) fit?.remove();
  }
}

// When the focused control is removed, hidden or disabled, the focus goes to its replacement or to
// the nearest text. It never goes to another control, which the user's next key would press.
function keepFocus(root) {
  let held = null;
  const usable = (element) =>
    root.contains(element) && !element.disabled && element.offsetParent !== null &&
    getComputedStyle(element).visibility !== "hidden";
  const name = (element) => element.getAttribute("aria-label") ?? words(element);
  root.addEventListener("focusin", ({ target }) => {
    if (target === root) return;
    const parents = [];
    for (let node = target; node !== root; node = node.parentElement) parents.push(node.parentElement);
    held = { element: target, name: name(target), parents };
  });
  root.addEventListener("focusout", ({ target }) => setTimeout(() => {
    if (held?.element === target && usable(target) && document.activeElement !== target) held = null;
  }));
  return () => {
    if (!held || usable(held.element)) return;
    const { element, name: lost, parents } = held;
    held = null;
    const now = document.activeElement;
    if (now !== element && now !== document.body && !now?.contains(root)) return;
    for (const parent of parents.filter((node) => root.contains(node))) {
      const all = (selector) => [...parent.querySelectorAll(selector)].filter(usable);
      const next = all(CONTROLS).find((each) => lost && name(each) === lost) ??
        all(":is(.sw-aside, .sw-task) [role=status]").at(-1) ?? (parent === root ? root : null);
      if (!next) continue;
      if (!next.matches(CONTROLS)) next.tabIndex = -1;
      next.focus({ preventScroll: true });
      return;
    }
  };
}

// The kernel has the run's own values, so they are requested from it, one request at a time.
function showReadouts(root, kernel) {
  let place = null, asked = null, askedAt = -Infinity, parts = [];
  const clear = () => parts.splice(0).forEach((part) => part.remove());
  const ask = () => {
    if (!place || place === asked || performance.now() - askedAt < REPLY_TIMEOUT) return;
    [asked, askedAt] = [place, performance.now()];
    kernel.send({ action: "read", chart: keyOf(place.chart), x: place.x, y: place.y });
  };
  const point = (event) => {
    const chart = event.target.closest?.(".sw-chart");
    const area = chart?.querySelector(".plotarea_background")?.getBoundingClientRect();
    const x = area && (event.clientX - area.left) / area.width;
    const y = area && (area.bottom - event.clientY) / area.height;
    const dragging = event.type === "pointermove" && event.buttons && event.pointerType === "mouse";
    const inside = x >= 0 && x <= 1 && y >= 0 && y <= 1 && !event.target.closest(".sw-fit");
    place = inside && !dragging ? { chart, area, x, y } : null;
    place ? ask() : clear();
  };
  const show = ({ chart: key, rows, line }) => {
    askedAt = -Infinity;
    clear();
    if (place && keyOf(place.chart) === key && rows.length) {
      const { chart, area, x } = place;
      const frame = chart.getBoundingClientRect();
      const left = area.left - frame.left + (line ?? x) * area.width, top = area.top - frame.top;
      const card = make(chart, "div", "sw-readout");
      parts.push(card);
      for (const [text, colour] of rows) {
        const row = make(card, "div", "");
        if (colour) make(row, "i", "sw-swatch sw-swatch-dot").style.color = colour;
        row.append(text);
      }
      const beside = x > 0.5 ? left - card.offsetWidth - 10 : left + 10;
      const within = Math.max(Math.min(beside, frame.width - card.offsetWidth), 0);
      Object.assign(card.style, { left: `${within}px`, top: `${top + 4}px` });
      if (line !== null) {
        parts.push(make(chart, "div", "sw-crosshair"));
        Object.assign(parts[1].style, { left: `${left}px`, top: `${top}px`, height: `${area.height}px` });
      }
    }
    ask();
  };
  for (const type of ["pointermove", "pointerdown"]) root.addEventListener(type, point);
  root.addEventListener("pointerleave", (event) => {
    if (event.pointerType === "touch") return; // the readout stays when a finger is lifted
    place = null;
    clear();
  });
  kernel.onReply(show);
  return () => {
    asked = null; // the picture has changed under the pointer
    ask();
  };
}

// The clipboard needs https or localhost. Elsewhere the code is left selected, for Ctrl-C.
function copyCode({ target }) {
  if (!target.matches(".sw-copy")) return;
  const code = target.nextElementSibling;
  getSelection().selectAllChildren(code);
  navigator.clipboard?.writeText(code.textContent).then(() => (target.textContent = "Copied"));
}

// Shift+Enter moves on before a widget is drawn, so JupyterLab scrolls to the wrong place.
// Keep the widget in view while it takes shape, until the user does anything.
function stayInView(root) {
  const cell = root.closest(".jp-Cell"), whole = root.closest(".sw-activity") ?? root;
  const scroller = root.closest(".jp-WindowedPanel-outer");
  const justRun = () => cell.nextElementSibling?.matches(".jp-mod-active");
  if (!cell || !scroller || !justRun() || root.closest(".sw-bench")) return;
  const watching = new AbortController();
  let until = 0, timer = null;
  const show = () => {
    timer = null;
    if (watching.signal.aborted || !justRun() || performance.now() > until) return;
    const [box, frame] = [whole, scroller].map((element) => element.getBoundingClientRect());
    // An activity goes to the top, since its card will grow.
    const down = whole === root ? Math.max(box.bottom - frame.bottom + MARGIN, 0) : Infinity;
    const by = Math.min(down, box.top - frame.top - MARGIN);
    if (Math.abs(by) > 1) scroller.scrollTop += by;
    timer = setTimeout(show, 50);
  };
  const resized = new ResizeObserver(() => {
    until = performance.now() + SETTLING;
    timer ??= setTimeout(show);
  });
  resized.observe(whole);
  watching.signal.onabort = () => resized.disconnect();
  for (const type of ["wheel", "keydown", "pointerdown", "touchstart"])
    addEventListener(type, () => watching.abort(), { capture: true, passive: true, signal: watching.signal });
}

// With the focus in an output, JupyterLab takes a plain key as a command for the cell: X cuts it,
// 1 makes it a heading, and Enter opens its code. Shift+Enter and Escape still reach JupyterLab.
function keepKeys(event) {
  const command = event.ctrlKey || event.metaKey || event.altKey || event.key === "Escape";
  const runs = event.shiftKey && event.key === "Enter";
  if (!command && !runs) event.stopPropagation();
}

// A card answers a click by putting other buttons under the pointer, such as Show me for Hint.
function ignoreSecondClick(event) {
  if (event.detail < 2 || !event.target.closest(".sw-activity .sw-card button")) return;
  event.preventDefault(); // or the button would take the focus
  event.stopPropagation();
}

function attach(root, kernel) {
  stayInView(root);
  root.addEventListener("click", copyCode);
  for (const type of ["mousedown", "click"]) root.addEventListener(type, ignoreSecondClick, true);
  const activity = root.closest(".sw-activity");
  if (activity) activity.tabIndex = -1; // so that a click anywhere in it brings the focus
  (activity ?? root).addEventListener("keydown", keepKeys);
  const refocus = keepFocus(root);
  const reread = showReadouts(root, kernel);
  let timer = null;
  const scheduleUpdate = () => {
    timer ??= setTimeout(() => {
      timer = null;
      nameControls(root);
      describeCharts(root, kernel);
      refocus();
    }, DEBOUNCE);
  };
  const observer = new MutationObserver(scheduleUpdate);
  observer.observe(root, { subtree: true, childList: true, attributeFilter: ["class", "disabled"] });
  kernel.onCharts(() => {
    scheduleUpdate();
    reread();
  });
  scheduleUpdate();
}

// Messages go out through a text box, and come back as the text of two elements.
function connect(box) {
  const [charts, replies] = [".sw-descriptions", ".sw-replies"].map((name) => box.querySelector(name));
  const unpack = (element) => JSON.parse(atob(element.textContent.trim()) || "{}");
  const watch = (element, callback) => new MutationObserver(() => callback(unpack(element)))
    .observe(element, { subtree: true, childList: true });
  return {
    charts: () => unpack(charts),
    onCharts: (callback) => watch(charts, callback),
    onReply: (callback) => watch(replies, callback),
    send(message) {
      const requests = box.querySelector(".sw-requests textarea");
      requests.value = JSON.stringify({ ...message, when: Date.now() });
      requests.dispatchEvent(new Event("input", { bubbles: true }));
    },
  };
}

// `this` is the element that holds the script. It loads again whenever it comes back on the page.
const box = this.closest(".sw-style"), outermost = box?.closest(".sw-root");
if (outermost && !box.dataset.attached) {
  box.dataset.attached = "yes";
  attach(outermost, connect(box));
}
