"""What a default run says of its agreement with the committed results."""

from rppm.review import verify


def test_only_a_difference_beyond_its_tolerance_is_named():
    reference = {"cost": "1.0", "count": "7"}
    found = verify.differences(reference, {"cost": ("1.0000001", 1e-6), "count": ("7", 0.0)})
    (sentence,) = verify.summary(found, 2)
    assert "agrees with the committed one in all 2" in sentence
    found = verify.differences(reference, {"cost": ("1.1", 1e-6), "count": ("7", 0.0)})
    assert verify.summary(found, 2)[1:] == ["  cost: 1.1, but the reference is 1.0 ± 1e-06"]


def test_a_changed_verdict_is_named_first():
    found = [*(f"a {index}" for index in range(9)), "claims table1 verdict: not reproduced"]
    assert "disagrees with the committed one in 10" in verify.summary(found, 99)[0]
    assert "claims table1" in verify.summary(found, 99)[1]
