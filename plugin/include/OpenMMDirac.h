#pragma once

#include "openmmdirac/DiracBrownianIntegrator.h"
#include "openmmdirac/DiracLangevinIntegrator.h"
#include "openmmdirac/DiracRungeKuttaIntegrator.h"
#include "openmmdirac/FixmanForce.h"
#include "openmmdirac/RodConstraints.h"
