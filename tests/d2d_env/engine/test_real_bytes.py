"""Real payloads, coded and decoded by a GF(256) that shares nothing with the env's."""

import numpy as np
import pytest

import agents
from tests.playing import make, play, schedule_of, snr_db_for

PAYLOAD_BYTES = 24


def times(factor, row):
    """Shift and add, modulo x⁸ + x⁴ + x³ + x² + 1."""
    product, row = np.zeros_like(row), row.copy()
    for bit in range(8):
        if factor >> bit & 1:
            product ^= row
        row = np.where(row & 128, (row << 1) ^ 0x11D, row << 1)
    return product


INVERSE = {a: int(np.argmax(times(a, np.arange(256)) == 1)) for a in range(1, 256)}


class Device:
    """Rows of coefficients followed by payload, by their pivots."""

    def __init__(self, num_files):
        self.num_files, self.rows = num_files, {}

    def encode(self, coefficients):
        packet = np.zeros(self.num_files + PAYLOAD_BYTES, int)
        for pivot, row in self.rows.items():
            packet ^= times(coefficients[pivot], row)
        assert np.array_equal(packet[: self.num_files], coefficients), "it sent what it cannot know"
        return packet

    def receive(self, packet):
        for pivot, row in self.rows.items():
            packet = packet ^ times(packet[pivot], row)
        pivot = np.flatnonzero(packet[: self.num_files])[-1]  # Fails if the packet was no news.
        packet = times(INVERSE[packet[pivot]], packet)
        self.rows = {key: row ^ times(row[pivot], packet) for key, row in self.rows.items()}
        self.rows[pivot] = packet

    def files(self):
        solved = (
            key for key, row in self.rows.items() if np.count_nonzero(row[: self.num_files]) == 1
        )
        return {file: self.rows[file][self.num_files :] for file in solved}


class Mixed(agents.Policy):
    """Random transmitters that send XORs in some slots and RLNC in others."""

    def act(self, obs):
        action = np.full(self.scenario.num_devices * (1 + self.scenario.num_files) + 2, -0.5)
        action[self.rng.integers(self.scenario.num_devices, size=2)] = 1
        action[-1] = self.rng.uniform(-1, 1)
        return action


@pytest.mark.parametrize(("num_files", "requests"), [(7, None), (70, None), (12, 2)])
@pytest.mark.parametrize("policy", ["uncoded", "rlnc", "idnc", "clnc", "search", Mixed])
def test_every_device_ends_with_the_bytes_of_its_files(policy, num_files, requests):
    env = make(
        num_devices=6, num_files=num_files, cell_radius_m=150, max_slots=2000, requests=requests
    )
    slots = play(env, policy if isinstance(policy, str) else policy(env, seed=0))
    frame = np.random.default_rng(0).integers(256, size=(num_files, PAYLOAD_BYTES))
    plain = np.hstack([np.eye(num_files, dtype=int), frame])
    devices = [Device(num_files) for _ in range(6)]
    for device, file in np.argwhere(slots[0].before["has"]):
        devices[device].rows[file] = plain[file]

    for slot in slots:
        coefficients = slot.info.get("coefficients", slot.info["files"]).astype(int)
        on_air = {k: devices[k].encode(coefficients[k]) for k in np.flatnonzero(slot.info["power"])}
        for index, (device, sender) in enumerate(zip(devices, slot.info["served_by"], strict=True)):
            if sender >= 0:
                device.receive(on_air[sender])
            assert sorted(device.files()) == np.flatnonzero(slot.after["has"][index]).tolist()
            assert len(device.rows) == slot.after["rank"][index]
    wants = slots[0].before.get("wants", np.ones((6, num_files)))
    for device, file in np.argwhere(wants):
        assert np.array_equal(devices[device].files()[file], frame[file])


def test_one_xor_can_unlock_the_file_in_an_earlier_rlnc_packet():
    env = make(cache=[[1, 1], [0, 0]], snr_db=snr_db_for([[0, 2], [2, 0]]), fading="none")
    env.reset(seed=0)
    obs, *_ = env.step(schedule_of(env, {0: []}, 2, rlnc=True))
    assert (obs["has"][1].tolist(), obs["rank"][1], obs["delay_s"][1]) == ([0, 0], 1, 0.5)
    obs, _, terminated, *_ = env.step(schedule_of(env, {0: [0]}, 2))
    assert terminated and obs["has"].all()


def test_about_one_rlnc_packet_in_256_is_wasted_on_the_last_dimension():
    env, wasted = make(cache=[[1, 1], [1, 0]], snr_db=np.full((2, 2), 10), fading="none"), 0
    action = schedule_of(env, {0: []}, 1, rlnc=True).to_action()
    env.reset(seed=0)
    for _ in range(25_600):
        wasted += not env.step(action)[2]
        env.reset()
    assert 65 < wasted < 135
