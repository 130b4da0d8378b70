"""The color lists of a coloring, as the kernel sees them."""


cdef class Palette:
    def __init__(self, q, lists):
        self.q, self.ids, self.offsets = q, lists.ids, lists.offsets
        self.colors = lists.colors.view("uint32")
