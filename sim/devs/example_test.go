package devs_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/warpbus/warpbus/ddm"
	"github.com/warpbus/warpbus/sim"
	"github.com/warpbus/warpbus/sim/devs"
)

// Arrivals makes a job every two seconds.
type Arrivals struct {
	Jobs devs.Out[int]
	made int
}

func (a *Arrivals) Start(*devs.Context) sim.Time { return 0 }
func (a *Arrivals) Output(c *devs.Context) {
	a.Jobs.Send(c, a.made, ddm.Region{ddm.At("job", float64(a.made))})
}
func (a *Arrivals) Internal(*devs.Context) sim.Time   { a.made++; return 2 * time.Second }
func (a *Arrivals) External(c *devs.Context) sim.Time { return c.Remaining() }

// A Server takes three seconds for each job.
type Server struct {
	Jobs  devs.In[int]
	Done  devs.Out[int]
	queue []int
}

func (s *Server) Output(c *devs.Context) {
	s.Done.Send(c, s.queue[0])
	c.Printf("%v: %s has done job %d\n", c.Now(), c.Name(), s.queue[0])
}

func (s *Server) Internal(*devs.Context) sim.Time {
	if s.queue = s.queue[1:]; len(s.queue) == 0 {
		return devs.Passive
	}
	return 3 * time.Second
}

func (s *Server) External(c *devs.Context) sim.Time {
	s.queue = slices.AppendSeq(s.queue, s.Jobs.All(c))
	return min(c.Remaining(), 3*time.Second)
}

func Example() {
	model := devs.NewModel("factory")
	arrivals := devs.Add(model, "arrivals", Arrivals{})

	line := devs.AddCoupled(model, "line")
	jobs := devs.AddIn[int](line, "jobs")
	lathe, drill := devs.Add(line, "lathe", Server{}), devs.Add(line, "drill", Server{})
	devs.Couple(line, jobs, lathe.Jobs)
	devs.Couple(line, lathe.Done, drill.Jobs)
	devs.Couple(model, arrivals.Jobs, jobs)

	if _, err := sim.Run(context.Background(), model, sim.Options{End: 7 * time.Second, Output: os.Stdout}); err != nil {
		fmt.Println(err)
	}
	fmt.Println("at the lathe:", lathe.queue)
	// Output:
	// 3s: line/lathe has done job 0
	// 6s: line/lathe has done job 1
	// 6s: line/drill has done job 0
	// at the lathe: [2 3]
}

func ExampleTopic() {
	model := devs.NewModel("factory")
	jobs := devs.AddTopic[int](model, "job")
	jobs.From(devs.Add(model, "arrivals", Arrivals{}).Jobs)
	jobs.To(devs.Add(model, "first", Server{}).Jobs, ddm.Region{ddm.Span("job", 0, 2)})
	jobs.To(devs.Add(model, "second", Server{}).Jobs, ddm.Region{ddm.Span("job", 2, 4)})

	if _, err := sim.Run(context.Background(), model, sim.Options{End: time.Minute, Output: os.Stdout}); err != nil {
		fmt.Println(err)
	}
	// Output:
	// 3s: first has done job 0
	// 6s: first has done job 1
	// 7s: second has done job 2
	// 10s: second has done job 3
}
