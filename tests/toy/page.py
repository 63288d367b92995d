from latent_atlas.ui import shell
from latent_atlas.ui.page import Page

shell.enter()

page = Page("averages")
page.sidebar()
page.fit()
page.details({})
