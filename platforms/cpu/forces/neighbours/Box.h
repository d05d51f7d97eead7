#pragma once

#include "numbers/Vector.h"
#include "openmm/Vec3.h"

#include <algorithm>
#include <cmath>

namespace OpenMMDirac {

/** An upper triangular matrix. OpenMM's box vectors are the columns of one. */
template <class Number>
struct Triangle {
    Number xx, yy, zz, xy, xz, yz;

    template <class Real>
    Vector<Real> times(const Vector<Real>& v) const {
        return {xx * v.x + xy * v.y + xz * v.z, yy * v.y + yz * v.z, zz * v.z};
    }
    Triangle after(const Triangle& b) const {
        return {xx * b.xx,
                yy * b.yy,
                zz * b.zz,
                xx * b.xy + xy * b.yy,
                xx * b.xz + xy * b.yz + xz * b.zz,
                yy * b.yz + yz * b.zz};
    }
    Triangle inverse() const {
        return {1 / xx,         1 / yy, 1 / zz, -xy / (xx * yy), (xy * yz - xz * yy) / (xx * yy * zz),
                -yz / (yy * zz)};
    }
    /** With each column multiplied by its factor. */
    template <class To = Number>
    Triangle<To> scaled(double x, double y, double z) const {
        return {To(xx * x), To(yy * y), To(zz * z), To(xy * y), To(xz * z), To(yz * z)};
    }
    bool isTilted() const { return xy != 0 || xz != 0 || yz != 0; }
    bool operator==(const Triangle& b) const {
        return xx == b.xx && yy == b.yy && zz == b.zz && xy == b.xy && xz == b.xz && yz == b.yz;
    }
};

constexpr Triangle<double> identityTriangle{1, 1, 1, 0, 0, 0};

/** The distances between opposite faces of the cell that the columns span. */
inline Vector<double> widthsOf(const Triangle<double>& cell) {
    const Triangle<double> m = cell.inverse();
    return {1 / std::sqrt(m.xx * m.xx + m.xy * m.xy + m.xz * m.xz), 1 / std::sqrt(m.yy * m.yy + m.yz * m.yz),
            cell.zz};
}

inline double narrowestWidth(const Triangle<double>& cell) {
    const Vector<double> widths = widthsOf(cell);
    return std::min({widths.x, widths.y, widths.z});
}

/** A periodic box, or open space. */
struct Box {
    Box() = default;
    explicit Box(const OpenMM::Vec3* v)
        : isPeriodic(true), vectors{v[0][0], v[1][1], v[2][2], v[1][0], v[2][0], v[2][1]},
          inverse(vectors.inverse()) {}

    /** OpenMM's rule. It finds the nearest image if that is within half of each of xx, yy and zz. */
    template <class Real, class Round>
    Vector<Real> nearestImage(Vector<Real> d, Round round) const {
        if (!isPeriodic)
            return d;
        const Real z = round(d.z * inverse.zz);
        d = {d.x - z * vectors.xz, d.y - z * vectors.yz, d.z - z * vectors.zz};
        const Real y = round(d.y * inverse.yy);
        d = {d.x - y * vectors.xy, d.y - y * vectors.yy, d.z};
        return {d.x - round(d.x * inverse.xx) * vectors.xx, d.y, d.z};
    }

    Vector<double> between(const OpenMM::Vec3& from, const OpenMM::Vec3& to) const {
        return nearestImage(Vector<double>{to[0] - from[0], to[1] - from[1], to[2] - from[2]},
                            [](double x) { return std::rint(x); });
    }

    bool isPeriodic = false;
    Triangle<double> vectors = identityTriangle, inverse = identityTriangle;
};

} // namespace OpenMMDirac
