package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/warpbus/warpbus"
	"github.com/warpbus/warpbus/bus"
	"github.com/warpbus/warpbus/internal/testing/testnet"
	"github.com/warpbus/warpbus/sim"
)

// A broker is a server in a process of its own, which can be killed.
type broker struct {
	t                       *testing.T
	name, dir               string
	listen, cluster, health string
	routes                  []string
	process                 *process
}

func newBroker(t *testing.T, name string) *broker {
	t.Helper()
	return &broker{t: t, name: name, dir: t.TempDir(), listen: testnet.Address(t), health: testnet.Address(t)}
}

func newCluster(t *testing.T) (brokers []*broker, urls string) {
	t.Helper()
	var routes, addresses []string
	for _, name := range []string{"a", "b", "c"} {
		b := newBroker(t, name)
		b.cluster = testnet.Address(t)
		brokers, routes, addresses = append(brokers, b), append(routes, "nats://"+b.cluster), append(addresses, b.listen)
	}
	for _, b := range brokers {
		b.routes = routes
	}
	return brokers, strings.Join(addresses, ",")
}

// start runs `warpbus node`, or the external server if there is one.
func (b *broker) start(flags ...string) {
	b.t.Helper()
	flags = append(flags, "--name", b.name)
	if b.cluster != "" {
		flags = append(flags, "--routes", strings.Join(b.routes, ","))
	}
	if testnet.External() == "" {
		b.process = command(b.t, append([]string{"node", "--json", "--listen", b.listen, "--health", b.health, "--dir", b.dir, "--cluster", b.cluster}, flags...)...)
		b.process.serve()
		return
	}
	host, port, _ := net.SplitHostPort(b.listen)
	_, healthPort, _ := net.SplitHostPort(b.health)
	if b.cluster != "" {
		flags = append(flags, "--cluster", "nats://"+b.cluster, "--cluster_name", "test")
	}
	b.process = command(b.t, append(flags, "--jetstream", "--addr", host, "--port", port, "--http_port", healthPort, "--store_dir", b.dir)...)
	b.process.Path = testnet.External()
	b.process.start()
	eventually(b.t, "a health check of "+b.name, func() bool { return b.status() != 0 })
}

func (b *broker) kill() {
	b.t.Helper()
	check(b.t, b.process.Process.Kill())
	b.process.exits(-1)
	b.process.keptSecrets()
}

func (b *broker) status() int {
	response, err := (&http.Client{Transport: &http.Transport{DisableKeepAlives: true}, Timeout: 5 * time.Second}).Get("http://" + b.health + "/healthz")
	if err != nil {
		return 0
	}
	defer response.Body.Close()
	return response.StatusCode
}

func (b *broker) awaitHealth() {
	b.t.Helper()
	eventually(b.t, "the health of "+b.name, func() bool { return b.status() == http.StatusOK })
}

func eventually(t *testing.T, what string, done func() bool) {
	t.Helper()
	for began := time.Now(); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Since(began) > time.Minute {
			t.Fatal("waited in vain for " + what)
		}
	}
}

const hopsEnd = 40 * time.Second

// hops is a model in which every event depends on many before it. halfway is
// called for each event in the second half.
func hops(halfway func()) sim.Runnable {
	const entities = 24
	send := func(c *sim.Context[uint64], sum uint64) {
		c.Send(sim.ID(c.Rand().IntN(entities)), time.Second+sim.Time(c.Rand().IntN(1e9)), sum)
	}
	model := sim.NewModel[uint64]("hops", time.Second)
	sim.Add(model, "entity", entities, func(c *sim.Context[uint64], _ *uint64) {
		for i := range uint64(8) {
			send(c, i)
		}
	}, func(c *sim.Context[uint64], sum *uint64, heard uint64) {
		if c.Now() > hopsEnd/2 {
			halfway()
		}
		*sum = *sum*31 + heard
		send(c, *sum)
	})
	return model
}

// survives runs the model in every mode at once, and holds each run halfway until
// strike has been called. It then calls heal, and compares the runs' results with
// the sequential one. heal is given a function that counts the finished runs.
func survives(t *testing.T, o sim.Options, strike func(), heal func(finished func() int)) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	want, err := sim.Run(ctx, hops(func() {}), sim.Options{End: hopsEnd})
	check(t, err)
	modes := []sim.Mode{sim.Conservative, sim.Window, sim.Optimistic, sim.Hybrid}
	arrived, outcomes := make(chan struct{}, len(modes)), make(chan error, len(modes))
	struck, release := context.WithCancel(ctx)
	defer release()
	for _, mode := range modes {
		o := o
		o.End, o.Nodes, o.Mode, o.Federation = hopsEnd, 3, mode, mode.String()
		go func() {
			got, err := sim.Run(ctx, hops(sync.OnceFunc(func() { arrived <- struct{}{}; <-struck.Done() })), o)
			if err == nil && (got.Digest != want.Digest || got.Events != want.Events) {
				err = fmt.Errorf("got %+v, want %+v", got, want)
			}
			if err != nil {
				err = fmt.Errorf("%v: %w", mode, err)
			}
			outcomes <- err
		}()
	}
	for range modes {
		select {
		case <-arrived:
		case err := <-outcomes:
			t.Fatalf("a run ended before the fault, with error %v", err)
		}
	}
	strike()
	release()
	heal(func() int { return len(outcomes) })
	for range modes {
		err = errors.Join(err, <-outcomes)
	}
	check(t, err)
}

// outage waits, and checks that the runs have had to wait too.
func outage(t *testing.T, length time.Duration, finished func() int) {
	t.Helper()
	if time.Sleep(length); finished() > 0 {
		t.Error("a run ended during the outage")
	}
}

func TestKillingAndRestartingTheBrokerChangesNoResult(t *testing.T) {
	for name, keepStore := range map[string]bool{"with its store": true, "without its store": false} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := newBroker(t, "only")
			b.start()
			b.awaitHealth()
			survives(t, sim.Options{Server: b.listen}, b.kill, func(finished func() int) {
				outage(t, time.Second, finished)
				if !keepStore {
					b.dir = t.TempDir()
				}
				b.start()
			})
			admits(t, b.listen, nil)
		})
	}
}

func TestAPartitionThatHealsChangesNoResult(t *testing.T) {
	t.Parallel()
	proxy := testnet.NewProxy(t, testnet.Node(t))
	var heal func()
	survives(t, sim.Options{Server: proxy.URL()}, func() { heal = proxy.Stall() }, func(finished func() int) {
		// It is long enough for the clients to give their connections up.
		outage(t, 5*time.Second, finished)
		heal()
	})
}

func TestAllSurvivorsNameANodeThatIsCutOff(t *testing.T) {
	t.Parallel()
	url := testnet.Node(t)
	proxy := testnet.NewProxy(t, url)
	outcomes := make([]error, 3)
	var nodes sync.WaitGroup
	for node, server := range []string{url, url, proxy.URL()} {
		// The second node would wait for ever, so it can only hear from the first.
		timeout := []time.Duration{3 * time.Second, -1, 3 * time.Second}[node]
		o := sim.Options{Server: server, End: sim.Forever, Mode: sim.Conservative, Nodes: 3, Only: []int{node}, PeerTimeout: timeout}
		nodes.Go(func() { _, outcomes[node] = sim.Run(t.Context(), hops(func() { proxy.SetDown(true) }), o) })
	}
	nodes.Wait()
	for node, err := range outcomes[:2] {
		if !errors.Is(err, warpbus.ErrPeerLost) || !strings.Contains(err.Error(), "node-2") {
			t.Errorf("node %d got error %v", node, err)
		}
	}
}

// rosterLeader waits until the rosters have three current replicas, and returns
// the name of their leader.
func rosterLeader(t *testing.T, urls string, options ...nats.Option) (name string) {
	t.Helper()
	nc, err := nats.Connect(urls, options...)
	check(t, err)
	defer nc.Close()
	js, err := nc.JetStream(nats.MaxWait(time.Second))
	check(t, err)
	eventually(t, "three replicas", func() bool {
		info, err := js.StreamInfo("KV_warpbus")
		if err != nil || info.Cluster == nil || len(info.Cluster.Replicas) != 2 {
			return false
		}
		name = info.Cluster.Leader
		return name != "" && info.Cluster.Replicas[0].Current && info.Cluster.Replicas[1].Current
	})
	return name
}

func TestLosingOneBrokerOfThreeChangesNoResult(t *testing.T) {
	if testing.Short() {
		t.Skip("elections take several seconds")
	}
	t.Parallel()
	brokers, urls := newCluster(t)
	for _, b := range brokers {
		b.start()
	}
	for _, b := range brokers {
		b.awaitHealth()
	}
	admits(t, urls, nil)
	leader := rosterLeader(t, urls)
	victim := brokers[slices.IndexFunc(brokers, func(b *broker) bool { return b.name == leader })]
	// Every member starts on the victim, and must find the others through it.
	survives(t, sim.Options{Server: victim.listen}, victim.kill, func(func() int) {})
	admits(t, urls, nil)
}

func TestASecureClusterGrowsToThreeReplicas(t *testing.T) {
	if testing.Short() || testnet.External() != "" {
		t.Skip("it takes several seconds, and tests only warpbus node")
	}
	t.Parallel()
	c := testnet.Certificates(t)
	flags := append(tlsFlags(c), "--token", secret+"@:/")
	brokers, urls := newCluster(t)
	// A new cluster waits for all that its routes name.
	brokers[0].routes, brokers[1].routes = brokers[0].routes[:2], brokers[1].routes[:2]
	brokers[0].start(flags...)
	// A node with another token is kept out, so the first has no majority.
	stranger := *brokers[1]
	stranger.dir = t.TempDir()
	stranger.start(append(tlsFlags(c), "--token", secret)...)
	time.Sleep(time.Second)
	command(t, "health", brokers[0].health).exits(exitFailure, "503")
	if stranger.kill(); !strings.Contains(stranger.process.stderr.String(), "uth") {
		t.Errorf("the stranger was not refused:\n%s", &stranger.process.stderr)
	}

	brokers[1].start(flags...)
	brokers[0].awaitHealth()
	c.Token = secret + "@:/"
	join := func(c bus.Credentials) {
		_, err := sim.Run(t.Context(), hops(func() {}), sim.Options{Server: urls, Credentials: c, Mode: sim.Conservative, Nodes: 2, End: time.Second})
		check(t, err)
	}
	join(c)
	brokers[2].start(flags...)
	rosterLeader(t, urls, nats.Token(c.Token), nats.RootCAs(c.CA), nats.ClientCert(c.Cert, c.Key))
	join(c)
	for _, b := range brokers {
		b.kill()
	}
}
