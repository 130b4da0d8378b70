"""The flags that color and name the states of a picture."""

from localgibbs.cli.command import Section, option

PALETTE = Section(
    "Colors",
    option(
        "--palette",
        metavar="COLORS",
        help="distinct, ordered, terrain, gray, or your own, which are blended if there are fewer "
        'than states: "navy,#e8dba6,white". Default: ordered for heights, else distinct.',
    ),
    option("--names", metavar="NAMES", help="What the legend calls the states: sea,beach,land."),
)
