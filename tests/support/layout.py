"""What spoils a page to look at: words that are cut off, lie over others, or are too small to read."""

from tests.support.processes import wait_for

SIZES = [(1920, 1080), (390, 844), (1024, 768)]
SMALLEST_PX = 10.5
_FAULTS = """(smallest) => {
    const boxes = "html, main, .top-bar, .banner, .panel, .scroll, button, dialog";
    const faults = [...document.querySelectorAll(boxes)]
        .filter((box) => box.scrollWidth > box.clientWidth + 1)
        .map((box) => `too narrow: ${box.tagName}.${box.className} ${box.textContent.slice(0, 40)}`);

    // Each line of text, as far as it can be seen. What can be scrolled to is not cut off.
    const lines = [];
    const passedOver = "[display=none], .unseen, .toasts, [inert], textarea, body > svg";
    const walker = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
    while (walker.nextNode()) {
        const node = walker.currentNode, holder = node.parentElement, text = node.data.trim().slice(0, 40);
        const shown = holder.checkVisibility({visibilityProperty: true, opacityProperty: true});
        if (!text || !shown || holder.closest(passedOver)) continue;
        const scale = holder.getScreenCTM?.() ?? {a: 1, b: 0};
        const size = parseFloat(getComputedStyle(holder).fontSize) * Math.hypot(scale.a, scale.b);
        if (size < smallest) faults.push(`${size.toFixed(1)} px: ${text}`);
        const range = new Range();
        range.selectNode(node);
        // Firefox measures a range as if its text were not narrowed.
        const measured = holder.matches("[textLength]") ? holder : range;
        for (let {left, right, top, bottom} of measured.getClientRects()) {
            [top, bottom] = [top + 0.25 * size, bottom - 0.25 * size];
            let scrolled = false;
            for (let box = holder; box !== document.body; box = box.parentElement) {
                const {overflowY, position} = getComputedStyle(box);
                if (overflowY === "visible" && !box.matches(".panel")) continue;
                const frame = box.getBoundingClientRect();
                scrolled ||= overflowY === "auto";
                const out = [frame.left - left, right - frame.right, frame.top - top, bottom - frame.bottom];
                if (Math.max(...out) > 1 && !scrolled) faults.push(`cut: ${text}`);
                [left, right] = [Math.max(left, frame.left), Math.min(right, frame.right)];
                [top, bottom] = [Math.max(top, frame.top), Math.min(bottom, frame.bottom)];
                if (position === "fixed") break;
            }
            lines.push({node, text, left, right, top, bottom});
        }
    }
    const shared = (a, b, from, to) => Math.min(a[to], b[to]) - Math.max(a[from], b[from]);
    lines.forEach((a, n) => lines.slice(0, n).forEach((b) => {
        if (a.node !== b.node && shared(a, b, "left", "right") > 1 && shared(a, b, "top", "bottom") > 1)
            faults.push(`overlap: ${a.text} and ${b.text}`);
    }));
    return [...new Set(faults)];
}"""
# A chart follows its box a moment later.
_SETTLED = """() => [...document.querySelectorAll(".plot:has(svg)")].every((plot) => {
    const [own, drawn] = [plot, plot.querySelector("svg")].map((each) => each.getBoundingClientRect());
    return Math.abs(own.width - drawn.width) < 2 && Math.abs(own.height - drawn.height) < 2;
})"""
_REDRAWN = """async () => {
    const {refresh} = document.querySelector(".frame") ? await import("/app/dom.js") : {};
    await new Promise(requestAnimationFrame);
    refresh?.();
    return location.hash;
}"""


def faults_at(page, width, height):
    page.set_viewport_size({"width": width, "height": height})
    place = page.evaluate(_REDRAWN)
    wait_for(lambda: page.evaluate(_SETTLED), "the charts")
    return [f"{place} at {width}: {fault}" for fault in page.evaluate(_FAULTS, SMALLEST_PX)]


def layout_faults(page):
    """At each of the sizes. The page is left at that of a panel."""
    return [fault for size in SIZES for fault in faults_at(page, *size)]
