// The few classes of OpenMM's own module that ours must recognise. SWIG matches them by name.

namespace OpenMM {
class Context {};
class Force {};
class Integrator {};
class System {};
}
