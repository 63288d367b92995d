"""`make screenshots`: retake the README's pictures and the home page's thumbnails from the running dashboard."""

import io
import tempfile

from PIL import Image

from tests.browser.driver import ROOT, Server, Visitor, chromium

CHARTS = {"election": "maps", "survey": "alluvial", "income": "maps", "posterior": "main"}
THUMBNAIL = (1000, 300)
# With no text and no background, one thumbnail serves both themes.
BARE = """html, body, .stApp, .stApp * { background: transparent !important }
.js-plotly-plot :is(text, .infolayer, .modebar, .xlines-above, .ylines-above, .xtick, .ytick, .ticks),
[class*=st-key-table-]
{ display: none !important }"""


def main() -> None:
    with tempfile.TemporaryDirectory() as home, Server(home) as server, chromium() as browser:
        for page, chart in CHARTS.items():
            visitor = Visitor(browser, server, "dark" if page == "posterior" else "light").open(page).finish()
            Image.open(io.BytesIO(visitor.page.screenshot())).save(
                ROOT / "docs" / "images" / f"{page}.png", optimize=True
            )
            visitor.page.add_style_tag(content=BARE)
            picture = Image.open(io.BytesIO(visitor.chart(chart).screenshot(omit_background=True))).convert("RGBA")
            picture = picture.crop(picture.getchannel("A").point(lambda alpha: 255 * (alpha > 20)).getbbox())
            picture = picture.resize(THUMBNAIL) if page == "survey" else picture
            picture.thumbnail(THUMBNAIL)
            framed = Image.new("RGBA", THUMBNAIL)
            framed.paste(picture, ((framed.width - picture.width) // 2, (framed.height - picture.height) // 2))
            framed.save(ROOT / "latent_atlas" / page / "card.png", optimize=True)
            visitor.context.close()


if __name__ == "__main__":
    main()
