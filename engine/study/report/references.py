"""The works that a study's methods come from."""

from __future__ import annotations

from ..results import Study

_RHINE = (
    "Ibs-von Seht, M. and Wohlenberg, J. (1999). Microtremor measurements used to map thickness of soft "
    "sediments. Bulletin of the Seismological Society of America 89."
)
_NOISE = (
    "SESAME (2004). Guidelines for the implementation of the H/V spectral ratio technique on ambient "
    "vibrations.",
    "Del Cos Duthoit, P. (2016). Seismic characterization of shallow subsoil with passive seismic "
    "prospecting at Rapolano Terme (Northern Apennines, Italy). Thesis. The quality classes and the "
    "frequency map.",
)
_ZAFARRAYA = (
    "García-Jerez, A., Luzón, F., Navarro, M. and Pérez-Ruiz, J. A. (2006). Characterization of the "
    "sedimentary cover of the Zafarraya basin, southern Spain, by means of ambient noise."
)
_CAIRO = (
    "Adly, A., Poggi, V., Fäh, D., Hassoup, A. and Omran, A. (2017). "
    "Combining active and passive seismic methods for the characterization of urban sites in Cairo, Egypt."
)


def references(study: Study) -> list[str]:
    cited = [_RHINE, *_NOISE]
    if study.calibration:
        cited.append(_ZAFARRAYA)
    if study.has_response:
        cited.append(_CAIRO)
    return sorted(cited)
