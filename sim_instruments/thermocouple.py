"""The voltage of a copper-constantan thermocouple against an ice bath."""

ICE_K = 273.15
# Type T thermocouple: degrees Celsius and microvolts, from the ITS-90 table.
_TYPE_T_UV = {
    -270: -6258, -260: -6232, -250: -6180, -240: -6105, -230: -6007, -220: -5888, -210: -5753,
    -200: -5603, -190: -5439, -180: -5261, -170: -5070, -160: -4865, -150: -4648, -140: -4419,
    -130: -4177, -120: -3923, -110: -3657, -100: -3379, -90: -3089, -80: -2788, -70: -2476,
    -60: -2153, -50: -1819, -40: -1475, -30: -1121, -20: -757, -10: -383, 0: 0, 10: 391, 20: 790,
    30: 1196, 40: 1612, 50: 2036, 60: 2468, 70: 2909, 80: 3358, 90: 3814, 100: 4279, 110: 4750,
    120: 5228, 130: 5714, 140: 6206, 150: 6704,
}  # fmt: skip


def type_t_uV(celsius: float) -> float:
    """A parabola through the three nearest rows."""
    middle = min(max(10 * round(celsius / 10), -260), 140)
    below, here, above = (_TYPE_T_UV[middle + offset] for offset in (-10, 0, 10))
    x = (celsius - middle) / 10
    return here + x * (above - below) / 2 + x * x * (above - 2 * here + below) / 2
