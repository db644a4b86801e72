"""Time a slider in the browser, from the input to the picture."""

import time

PRESSES = 16

# A picture counts as redrawn once the frame that follows its change has been rendered.
STOPWATCH = """(selector) => {
    window.watch = {input: 0, drawn: []};
    for (const type of ["keydown", "mousemove"])
        document.addEventListener(type, event => { watch.input = event.timeStamp }, true);
    const picture = () => [...document.querySelectorAll(selector)]
        .map(element => element.getAttribute("d") ?? element.getAttribute("src")).join();
    let last = picture();
    new MutationObserver(() => {
        const now = picture();
        if (now === last || !now) return;
        last = now;
        requestAnimationFrame(() => setTimeout(() => watch.drawn.push(performance.now())));
    }).observe(document.querySelector(".jp-Notebook"),
        {subtree: true, childList: true, attributeFilter: ["d", "src"]});
}"""
LAG = "() => watch.drawn.at(-1) - watch.input"


def start_stopwatch(page, picture, explorer):
    """Watch the elements that the selector `picture` finds, and return a slider's handle."""
    page.locator(picture).first.wait_for(state="attached")
    page.wait_for_timeout(2000)
    page.evaluate(STOPWATCH, picture)
    return page.locator(".noUi-handle:visible").nth(1 if explorer else 0)


def redraw_times(handle):
    """From each key press to the last change of the picture that it causes."""
    handle.focus()
    page, times = handle.page, []
    for press in range(PRESSES):
        page.evaluate("() => { watch.drawn = [] }")
        page.keyboard.press("ArrowRight" if press % 8 < 4 else "ArrowLeft")
        page.wait_for_function("() => watch.drawn.length", polling=100)
        page.wait_for_timeout(150 + 7 * (press % 5))  # out of step with the screen's frames
        times.append(page.evaluate(LAG))
    return times


def drag(handle, seconds):
    """The time from a drag's last move to the final picture, and its redraws a second."""
    page = handle.page
    track = handle.locator("xpath=ancestor::*[contains(@class, 'noUi-base')]").bounding_box()
    handle.hover()
    page.evaluate("() => { watch.drawn = [] }")
    page.mouse.down()
    end, move = time.monotonic() + seconds, 0
    while time.monotonic() < end:
        move += 1
        share = 0.1 + 0.6 * abs(move % 40 - 20) / 20
        page.mouse.move(track["x"] + share * track["width"], track["y"])
        page.wait_for_timeout(10)
    page.mouse.up()
    page.wait_for_timeout(400 * seconds)  # a backlog would grow with the drag
    page.wait_for_function("() => watch.drawn.length", polling=100)
    during = page.evaluate("() => watch.drawn.filter(time => time < watch.input).length")
    return page.evaluate(LAG), during / seconds
