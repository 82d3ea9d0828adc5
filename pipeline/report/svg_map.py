def map_svg(problem, design, certificate):
    return b"<svg/>"
