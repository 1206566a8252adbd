package theory

import (
	"math"
	"slices"

	"github.com/mpstgen/mpstgen/internal/base/graph"
)

// runToStop returns a shortest run after which no role can move and some group is in
// a state that faulty accepts, and whether there is one.
func (sp *space) runToStop(faulty func(int32) bool) ([]event, bool) {
	var stuck []int32
	for s := range sp.edges.Len() {
		if len(sp.edges.Next(s)) == 0 {
			stuck = append(stuck, s)
		}
	}
	bad := slices.DeleteFunc(slices.Clone(stuck), func(s int32) bool { return !faulty(s) })
	if len(bad) == 0 {
		return nil, false
	}
	// At a split state every group must stop, and one of them at a fault.
	reverse := sp.edges.Reverse()
	toStop := sp.distances(reverse, stuck, func(split int32, distance []int) int {
		sum := 0
		for _, s := range sp.edges.Next(split) {
			sum = min(sum+distance[s], unreachable)
		}
		return sum
	})
	// faultyGroup returns the group whose fault adds least to the run.
	faultyGroup := func(split int32, distance []int) int32 {
		return slices.MinFunc(sp.edges.Next(split), func(s, t int32) int {
			return (distance[s] - toStop[s]) - (distance[t] - toStop[t])
		})
	}
	toFault := sp.distances(reverse, bad, func(split int32, distance []int) int {
		s := faultyGroup(split, distance)
		if toStop[split] == unreachable || distance[s] == unreachable {
			return unreachable
		}
		return toStop[split] - toStop[s] + distance[s]
	})
	if toFault[0] == unreachable {
		return nil, false
	}

	// A task is a group that the run must still bring to a stop, along the distances.
	type task struct {
		state    int32
		distance []int
	}
	var path []graph.Edge
	for tasks := []task{{0, toFault}}; len(tasks) > 0; tasks = tasks[1:] {
		s, distance := tasks[0].state, tasks[0].distance
		for !sp.isSplit[s] && distance[s] > 0 {
			i := slices.IndexFunc(sp.edges.Next(s), func(t int32) bool { return distance[t] < distance[s] })
			path = append(path, graph.Edge{From: s, Index: int32(i)})
			s = sp.edges.Next(s)[i]
		}
		if sp.isSplit[s] {
			chosen := faultyGroup(s, distance)
			for _, t := range sp.edges.Next(s) {
				if t == chosen {
					tasks = append(tasks, task{t, distance})
				} else {
					tasks = append(tasks, task{t, toStop})
				}
			}
		}
	}
	return sp.run(path), true
}

// unreachable is a distance that two can be added to without overflow.
const unreachable = math.MaxInt / 2

// distances returns the number of events from each state to one of the targets,
// where atSplit gives that of a split state from those of its groups.
func (sp *space) distances(reverse *graph.Graph, targets []int32, atSplit func(int32, []int) int) []int {
	distance := slices.Repeat([]int{unreachable}, int(sp.edges.Len()))
	for _, s := range targets {
		distance[s] = 0
	}
	for queue := slices.Clone(targets); len(queue) > 0; queue = queue[1:] {
		for _, s := range reverse.Next(queue[0]) {
			d := distance[queue[0]] + 1
			if sp.isSplit[s] {
				d = atSplit(s, distance)
			}
			if d < distance[s] {
				distance[s] = d
				queue = append(queue, s)
			}
		}
	}
	return distance
}
