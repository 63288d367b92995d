from latent_atlas.analysis.data import Example
from latent_atlas.tables.files import File

TABLE = File("five.csv", b"name,size\na,1\nb,2\nc,3\nd,4\ne,90\n")
EXAMPLES = {"five": Example("Five simulated values", "Invented.", lambda: {"table": TABLE}, simulated=True)}
