// Makes slides of the page of `sdewidgets app`. It runs after the last cell, before any is drawn.
(() => {
  const DESIGN = { width: 1130, height: 540 }; // the window, in pixels, at a scale of 1
  const STRETCH = { least: 0.7, most: 2 }; // of the charts' heights
  const SLACK = 24; // design pixels left free under a view, so that a line of text can be added
  const PAGE = 0.85; // the share of the window by which a tall slide moves

  const height = (element) => element.getBoundingClientRect().height;
  const scroller = document.getElementById("rendered_cells"), contents = [];
  let scale = 1, pressed = false, current = null;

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
  // little, the slide takes several screens, and the view needs only to fit one of them.
  function fit(content) {
    content.parentElement.classList.toggle("sw-blank", height(content) < 8);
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
      const [low, natural, high] = [STRETCH.least, 1, STRETCH.most].map(heightAt);
      if (low > room) room = Math.min(whole, natural + slack);
      const share = high > low ? Math.min(Math.max((room - slack - low) / (high - low), 0), 1) : 0;
      heightAt((STRETCH.least + share * (STRETCH.most - STRETCH.least)).toFixed(2));
    }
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
  // with the first paragraph or figure that the one before did not show whole.
  function stops(slide) {
    const { top, bottom } = slide.getBoundingClientRect();
    const blocks = [...slide.querySelectorAll(".jp-RenderedMarkdown > *, .jp-OutputArea-child")]
      .map((block) => block.getBoundingClientRect());
    const last = bottom - innerHeight, found = [top], margin = 8 * scale;
    for (let at = top; at < last - 2 * margin; found.push(at)) {
      const cut = blocks.find((block) => block.bottom > at + innerHeight);
      const next = cut && cut.top > at + 4 * margin ? cut.top - margin : at + PAGE * innerHeight;
      at = Math.min(next, at + innerHeight, last);
    }
    return found.map((at) => ({ at, slide }));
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
  }, true);
  for (const type of ["wheel", "touchmove"]) addEventListener(type, () => (current = null), { passive: true });
})();
