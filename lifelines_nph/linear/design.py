"""From a method's plain form to the one that the sample's design calls for."""

from ..samples.sample import Sample
from .covariates import adjusted
from .form import LinearForm, scaled_covariance
from .influence import robust_covariance


def under_design(
    form: LinearForm, sample: Sample, corrected: bool = False, is_score: bool = True
) -> LinearForm:
    """Covariates take out part of the patients' influence, and clusters add it up."""
    if sample.is_robust:
        covariance = robust_covariance(sample, form.influences())
        return form._replace(covariance=scaled_covariance(covariance, form.variance > 0))
    return form if sample.covariates is None else adjusted(sample, form, corrected, is_score)
