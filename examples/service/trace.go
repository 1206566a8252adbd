package main

import (
	"cmp"
	"fmt"
	"slices"

	"go.opentelemetry.io/otel/sdk/trace/tracetest"
)

// printTrace prints the span with the name and those below it, each with its
// messages. A real service would export its spans instead.
func printTrace(spans tracetest.SpanStubs, name string) {
	slices.SortFunc(spans, func(a, b tracetest.SpanStub) int { return cmp.Compare(a.Name, b.Name) })
	var printTree func(span tracetest.SpanStub, indent string)
	printTree = func(span tracetest.SpanStub, indent string) {
		line := indent + span.Name
		for _, event := range span.Events {
			for _, a := range event.Attributes {
				if a.Key == "mpstgen.label" {
					line += fmt.Sprintf(" [%s %s]", event.Name, a.Value.AsString())
				}
			}
		}
		fmt.Println(line)
		for _, child := range spans {
			if child.Parent.SpanID() == span.SpanContext.SpanID() {
				printTree(child, indent+"  ")
			}
		}
	}
	for _, span := range spans {
		if span.Name == name {
			printTree(span, "  ")
		}
	}
}
