// Makes slides of the page of `sdewidgets app`. It runs after the last cell, before any is drawn.
(() => {
  const DESIGN = { width: 1130, height: 540 }; // the window, in pixels, at a scale of 1
  const STRETCH = { least: 0.7, most: 2 }; // of the charts' heights
  const SLACK = 24; // design pixels left free under a view, so that a line of text can be added
  const TYPE = { least: 16.5, usual: 19, most: 23 }; // design pixels
  const SPACIOUS = 0.85; // the share of the window that enlarged text may fill
  const PAGE = 0.85; // the share of the window by which a tall slide moves
  const BLOCKS = ":is(.jp-RenderedMarkdown, .jp-RenderedMarkdown > details) > :not(details), .jp-OutputArea-child";

  const height = (element) => element.getBoundingClientRect().height;
  const showText = (scope) => scope.querySelectorAll(".sw-cut").forEach((block) => block.classList.remove("sw-cut"));
  const scroller = document.getElementById("rendered_cells"), contents = [];
  let scale = 1, pressed = false, current = null, stoppedAt = 0;

  for (const cell of document.querySelectorAll("[cell-index]")) {
    if (!contents.length || cell.querySelector(".celltag_sw-slide")) {
      const slide = Object.assign(document.createElement("section"), { className: "sw-slide" });
      contents.push(slide.appendChild(document.createElement("div")));
      cell.before(slide);
    }
    contents.at(-1).append(cell);
  }

  // bqplot resizes a chart only once it is in sight, so each slide would open with a jump.
  window.IntersectionObserver = class extends IntersectionObserver {
    constructor(callback, options) {
      super(callback, { ...options, root: scroller, rootMargin: "200% 0px" });
    }
  };

  // Stretch the charts until their view fills what the text leaves of the screen. Where that is too
  // little, the slide takes several screens, and the view shares one with the text before or after it.
  function stretchCharts(content) {
    const whole = innerHeight - 2 * parseFloat(getComputedStyle(content.parentElement).paddingTop);
    const slack = SLACK * scale;
    for (const view of content.querySelectorAll(":is(.sw-bench, .jp-OutputArea-output) > .sw-root")) {
      const heightAt = (stretch) => {
        view.style.setProperty("--sw-chart-stretch", stretch);
        return height(view);
      };
      let room = whole - height(content) + height(view.closest(".sw-activity") ?? view);
      const now = height(view);
      if (now <= room && now >= room - 2.5 * slack) continue;
      const [low, high] = [STRETCH.least, STRETCH.most].map(heightAt);
      if (low > room) {
        const [box, frame] = [view, content].map((each) => each.getBoundingClientRect());
        const above = box.top - frame.top, below = frame.bottom - box.bottom;
        room = whole - ([above, below].find((text) => low <= whole - text) ?? 0);
      }
      const share = high > low ? Math.min(Math.max((room - slack - low) / (high - low), 0), 1) : 0;
      heightAt((STRETCH.least + share * (STRETCH.most - STRETCH.least)).toFixed(2));
    }
  }

  // Text with no picture takes the largest type at which it fits one screen, if there is one.
  function chooseType(content) {
    const overflows = (box) => box.scrollWidth > box.clientWidth + 1;
    const boxes = [...content.querySelectorAll(".jp-RenderedMarkdown, pre, mjx-container")];
    const fits = (size) => {
      content.style.setProperty("--type", size);
      return height(content) < (size > TYPE.usual ? SPACIOUS : 0.95) * innerHeight && !boxes.some(overflows);
    };
    const textOnly = ![...content.querySelectorAll(".jp-OutputArea-child")].some(height);
    const size = textOnly && [TYPE.most, TYPE.usual, TYPE.least].find(fits);
    content.style.setProperty("--type", size || TYPE.usual);
    content.parentElement.classList.toggle("sw-centred", Boolean(size));
  }

  function fit(content) {
    const slide = content.parentElement;
    showText(slide);
    slide.classList.toggle("sw-blank", height(content) < 8);
    chooseType(content);
    stretchCharts(content);
    const starts = stops(slide), more = starts.at(-1).at - starts[0].at;
    slide.style.minHeight = more ? `calc(100vh + ${more}px)` : "";
  }

  // Nothing changes size under a pointer that is dragging.
  const resized = new Set();
  const fitResized = () => {
    if (pressed) return;
    resized.forEach(fit);
    resized.clear();
  };
  const observer = new ResizeObserver((entries) => {
    for (const { target } of entries) resized.add(target);
    setTimeout(fitResized, 100);
  });
  for (const type of ["pointerdown", "pointerup", "pointercancel"]) {
    addEventListener(type, () => {
      pressed = type === "pointerdown";
      setTimeout(fitResized, 100);
    }, true);
  }

  function rescale() {
    scale = Math.max(1, Math.min(innerWidth / DESIGN.width, innerHeight / DESIGN.height));
    document.body.style.setProperty("--sw-scale", scale.toFixed(3));
    observer.disconnect();
    for (const content of contents) observer.observe(content);
    current?.scrollIntoView(); // going to full screen keeps the slide
  }
  addEventListener("resize", rescale);
  rescale();

  // The positions, relative to the window, at which the screens of a slide start. A screen starts
  // with the first paragraph or figure that the one before did not show whole, or with its heading.
  function stops(slide) {
    const blocks = [...slide.querySelectorAll(BLOCKS)].filter((block) => block.checkVisibility() && height(block));
    const boxes = blocks.map((block) => block.getBoundingClientRect());
    const found = [], margin = 8 * scale;
    for (let at = slide.getBoundingClientRect().top; ;) {
      let cut = boxes.findIndex(({ bottom }) => bottom > at + innerHeight - margin);
      if (cut < 0) return [...found, { at, slide, later: [] }];
      if (blocks[cut - 1]?.matches("h3, h4, summary")) cut--;
      const lead = boxes[cut].top - at; // a block that no screen can hold is not started again
      const tall = lead < (boxes[cut].height > innerHeight ? innerHeight / 3 : 4 * margin);
      found.push({ at, slide, later: tall ? [] : blocks.slice(cut) });
      // A last line or two do not stand alone: their screen repeats what comes before them.
      const end = boxes.at(-1).bottom, earliest = Math.max(at + 4 * margin, end - innerHeight + 3 * margin);
      const first = end - boxes[cut].top < innerHeight / 4 && boxes.find(({ top }) => top > earliest);
      at = tall ? at + PAGE * innerHeight : (first || boxes[cut]).top - margin;
    }
  }

  // A clicker's keys are taken before a slider or a menu can see them.
  addEventListener("keydown", (event) => {
    const forward = event.key === "PageDown";
    if (!(forward || event.key === "PageUp") || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    event.stopPropagation();
    const all = [...document.querySelectorAll(".sw-slide:not(.sw-blank)")].flatMap(stops);
    const next = forward ? all.find(({ at }) => at > 2) : all.findLast(({ at }) => at < -2);
    if (!next) return;
    current = next.slide;
    if (!current.contains(document.activeElement)) document.activeElement?.blur();
    scroller.scrollBy({ top: next.at, behavior: "instant" });
    stoppedAt = scroller.scrollTop;
    // No line of text is shown in halves. The top of a figure stays, as a sign that more follows.
    showText(scroller);
    for (const block of next.later) block.classList.toggle("sw-cut", !block.matches(".jp-OutputArea-child"));
  }, true);
  scroller.addEventListener("scroll", () => Math.abs(scroller.scrollTop - stoppedAt) > 2 && showText(scroller));
  for (const type of ["wheel", "touchmove"]) addEventListener(type, () => (current = null), { passive: true });
})();
