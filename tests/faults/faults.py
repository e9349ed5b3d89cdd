"""The faults. Each is a generator: it strikes, yields the seconds that it lasts, and heals."""

import signal

from tests.faults.machines import DEADLY

_STEPS_S = (3600, -3600, 365 * 86400, -365 * 86400)


def kill_leader(history, dice):
    (host := history.leader()).kill()
    yield dice.uniform(0, 6)
    host.start()


def kill_both(history, dice):
    for host in history.hosts:
        host.kill()
    yield dice.uniform(0, 2)
    for host in dice.sample(history.hosts, 2):
        host.start()


def stop_leader(history, _):
    history.leader().signal(signal.SIGTERM)
    yield 1


def pause_leader(history, dice):
    (host := history.leader()).signal(signal.SIGSTOP)
    yield dice.uniform(0, 7)
    host.signal(signal.SIGCONT)


def restart_redis(history, dice, loses=False, to_backup=False):
    (node := history.servers.master).kill()
    if loses:
        history.servers.lose_data(node, to_backup)
    yield dice.uniform(0, 5)
    history.servers.start_redis(node)


def empty_redis(history, dice):
    yield from restart_redis(history, dice, loses=True)


def restore_old_redis(history, dice):
    yield from restart_redis(history, dice, loses=True, to_backup=True)


def pause_redis(history, dice):
    (node := history.servers.master).pause()
    yield dice.uniform(0, 6)
    node.resume()


def fail_over(history, dice):
    history.wait(history.servers.fail_over, "Sentinel to begin a failover")
    yield dice.uniform(4, 8)


def restart_broker(history, dice, loses=False):
    (broker := history.servers.broker).stop()
    if loses:
        history.servers.lose_data(broker)
    yield dice.uniform(0, 4)
    broker.start()


def empty_broker(history, dice):
    yield from restart_broker(history, dice, loses=True)


def kill_broker(history, dice):
    """It loses up to a second. Only a gap in the events' sequence is sure to show that."""
    (broker := history.servers.broker).kill()
    yield dice.uniform(0, 4)
    broker.start()


def pause_broker(history, dice):
    history.servers.broker.pause()
    yield dice.uniform(0, 6)
    history.servers.broker.resume()


def step_host_clock(history, dice, clock=None):
    (clock := clock or history.leader().clock).set_wrong_by(dice.choice(_STEPS_S))
    yield dice.uniform(1, 6)
    if dice.random() < 0.7:
        clock.set_wrong_by(0)


def step_cad_clock(history, dice):
    yield from step_host_clock(history, dice, history.fleet.clock)


def repeat_events(history, _):
    history.fleet.repeat()
    yield 0.5


def send_bad_messages(history, _):
    history.fleet.send_junk()
    yield 0.5


def send_deadly_message(history, dice):
    history.cad.publish(b'{"id": "%s-%d"}' % (DEADLY, dice.randrange(10**9)))
    yield 1


def reuse_ids(history, _):
    history.fleet.reuse_ids()
    yield 1
    history.fleet.new_ids()


#: A round has at most one of each group.
OF_DAEMONS = (kill_leader, kill_leader, kill_both, stop_leader, pause_leader, pause_leader)
OF_REDIS = (restart_redis, empty_redis, restore_old_redis, pause_redis)
OF_BROKER = (restart_broker, empty_broker, pause_broker)
OF_CLOCKS = (step_host_clock, step_cad_clock)
OF_MESSAGES = (*(repeat_events, send_bad_messages) * 3, send_deadly_message, reuse_ids)
