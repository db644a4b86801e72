// The activities' three steps, the sliders over recorded pictures, and printing.
"use strict";

const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const showOnly = (elements, index) => elements.forEach((each, i) => (each.hidden = i !== index));
const loadNow = (root) => all("img", root).forEach((image) => (image.loading = "eager"));

// Calls `onMove` with each picture that the reader moves to. Returns a function that resets it.
function connectSlider(root, onMove = () => {}) {
  const input = root.querySelector(".slider input");
  if (!input) return () => {};
  const frames = all(".frames figure", root);
  const labels = all(".values", root);
  const show = () => {
    const index = input.valueAsNumber;
    showOnly(frames, index);
    showOnly(labels, index);
    input.setAttribute("aria-valuetext", labels[index].textContent);
    return frames[index];
  };
  input.addEventListener("input", () => onMove(show()));
  for (const sign of ["pointerenter", "focus"]) {
    input.addEventListener(sign, () => frames.forEach(loadNow), { once: true });
  }
  return () => {
    input.value = input.defaultValue;
    show();
  };
}

function connectActivity(root) {
  const part = (name) => root.querySelector(`.${name}`);
  const options = all(".options button", root);
  const hints = all(".hint", root);
  const preview = part("frames") && !part("frames").hidden;
  const fresh = () => ({ choice: -1, tried: !part("slider"), explained: false, hints: 0 });
  let state = fresh();

  function draw() {
    const predicting = options.length > 0 && state.choice < 0;
    const step = predicting ? "predict" : state.explained ? "explain" : "try";
    const visible = {
      options: predicting,
      task: !predicting,
      slider: !predicting,
      frames: !predicting || preview,
      buttons: !predicting,
      explain: step === "try",
      "next-hint": step === "try" && state.hints < hints.length,
      again: options.length > 0 || state.explained,
      result: state.explained,
      answer: !all(".verdict", root)[state.choice]?.classList.contains("right"),
    };
    for (const [name, isShown] of Object.entries(visible)) {
      if (part(name)) part(name).hidden = !isShown;
    }
    all(".steps span", root).forEach((each) => {
      each.setAttribute("aria-current", each.dataset.step === step ? "step" : "false");
    });
    showOnly(all(".prediction", root), state.explained ? -1 : state.choice);
    showOnly(all(".verdict", root), state.choice);
    hints.forEach((hint, i) => (hint.hidden = i >= state.hints));
    part("next-hint").textContent = `Hint ${state.hints + 1} of ${hints.length}`;
    part("explain")?.setAttribute("aria-disabled", !state.tried);
    const status = state.tried ? "✔ Done." : "Move the slider to the right first.";
    part("buttons .note").textContent = step === "try" && part("slider") ? status : "";
  }

  // A button may disappear, so the focus goes to the text that the reader needs next.
  function update(changes, next) {
    Object.assign(state, changes);
    draw();
    if (next) part(next).focus();
  }

  const resetSlider = connectSlider(root, (frame) => {
    if (!state.tried && "done" in frame.dataset) update({ tried: true });
  });
  options.forEach((option, choice) => (option.onclick = () => update({ choice }, "task")));
  part("next-hint").onclick = () => update({ hints: state.hints + 1 }, "task");
  part("explain")?.addEventListener("click", () => {
    if (state.tried) update({ explained: true }, "result");
  });
  part("again").onclick = () => {
    resetSlider();
    update(fresh(), "question");
  };
  draw();
}

// A displayed formula that cannot wrap is made smaller, given its width in ems.
function measure(formula) {
  const widths = all("math", formula).map((piece) => piece.getBoundingClientRect().width);
  const ems = Math.max(...widths) / parseFloat(getComputedStyle(formula).fontSize);
  if (ems > 0) formula.style.setProperty("--ems", (1.03 * ems).toFixed(1));
}

// Whatever is still too wide scrolls in its own box, which the keyboard must be able to reach.
const resized = new ResizeObserver((changes) => {
  requestAnimationFrame(() => {
    for (const { target } of changes) {
      if (target.matches(".display") && !target.style.getPropertyValue("--ems")) measure(target);
      if (target.scrollWidth > target.clientWidth) target.tabIndex = 0;
      else target.removeAttribute("tabindex");
    }
  });
});

let openedForPrint = [];
addEventListener("beforeprint", () => {
  openedForPrint.push(...all("details:not([open])"));
  openedForPrint.forEach((fold) => (fold.open = true));
  all(".display").forEach(measure);
  all(".on-paper").forEach(loadNow);
  document.documentElement.style.setProperty("--title", JSON.stringify(document.title));
});
addEventListener("afterprint", () => {
  openedForPrint.forEach((fold) => (fold.open = false));
  openedForPrint = [];
});

document.querySelector("button.print")?.addEventListener("click", async () => {
  const images = all("main img:not(.frames img)");
  images.forEach((image) => (image.loading = "eager"));
  await Promise.allSettled(images.map((image) => image.decode()));
  print();
});

all(".activity").forEach(connectActivity);
all(".view").forEach((view) => connectSlider(view));
document.fonts.load('1em "STIX Two Math"').finally(() => {
  all(".display, .table, pre").forEach((box) => resized.observe(box));
});
