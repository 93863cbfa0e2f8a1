// Runs inside a copy of a report, for .ci/browser, and leaves its verdict on the html element.
const faults = [];
addEventListener("securitypolicyviolation", event => faults.push(`it tried to load ${event.blockedURI}`));
addEventListener("error", event => faults.push(event.message ?? `a ${event.target.localName} did not load`), true);

// Counts the pixels between two heights that pass a test of their darkest and brightest channel.
function count(image, top, bottom, test) {
    const context = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
    context.drawImage(image, 0, 0);
    const { data } = context.getImageData(0, top, image.naturalWidth, bottom - top);
    let total = 0;
    for (let at = 0; at < data.length; at += 4) {
        const [red, green, blue, alpha] = data.subarray(at, at + 4);
        total += alpha > 0 && test(Math.min(red, green, blue), Math.max(red, green, blue));
    }
    return total;
}

// Axes and text are grey or black, so colour between the title and the legend is data.
function faultOf(image) {
    if (image.naturalWidth === 0) return "is broken";
    if (image.getBoundingClientRect().width < 300) return "is too small to read";
    if (count(image, 0, 32, (_, brightest) => brightest < 128) < 20) return "has no lettering";
    if (count(image, 36, 290, (darkest, brightest) => brightest - darkest > 60) < 20) return "shows no data";
}

addEventListener("load", () => {
    const figures = document.querySelectorAll("figure");
    for (const figure of figures) {
        const images = [...figure.querySelectorAll("img")];
        if (images.length === 0) faults.push(`${figure.id} has no picture`);
        faults.push(...images.filter(faultOf).map(image => `${figure.id} (${image.alt}) ${faultOf(image)}`));
    }
    for (const link of document.querySelectorAll("a[href^='#']")) {
        if (!document.getElementById(link.hash.slice(1))) faults.push(`${link.hash} leads nowhere`);
    }
    const page = document.documentElement;
    if (page.scrollWidth > page.clientWidth) faults.push("the page scrolls sideways");
    page.dataset.verdict = faults.join("; ") || `${figures.length} figures drawn`;
});
