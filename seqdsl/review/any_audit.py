"""The exhibits of an audit, whether of one design or of a whole trial."""

from seqdsl.audit.audited import AnyAudited, Audited
from seqdsl.exhibits import Exhibits
from seqdsl.review.audit_exhibits import audit_exhibits
from seqdsl.review.trial_audit_exhibits import trial_audit_exhibits


def exhibits_of_audit(audited: AnyAudited) -> Exhibits:
    return (
        audit_exhibits(audited) if isinstance(audited, Audited) else trial_audit_exhibits(audited)
    )
