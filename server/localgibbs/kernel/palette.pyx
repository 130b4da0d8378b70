"""The color lists of a coloring, as the kernel sees them."""


cdef class Palette:
    def __init__(self, coloring):
        self.q = coloring.q
        self.ids = coloring.lists.ids
        self.offsets = coloring.lists.offsets
        self.colors = coloring.lists.colors.view("uint32")
