export function goStarter(name: string): string {
  return `// A protocol to start from: n0 is an arbiter, and grants the lock in order of arrival.
//
// Every node runs these handlers. They change the state in place, keep nothing anywhere else, and use only the node:
//
//	node.ID, node.Count        this node, from 0 to Count - 1
//	node.Send(to, message)     to oneself too; node.Broadcast(message) goes to all the others
//	node.Enter()               grants this node's pending request
//	node.SetTimer(name, ms)    later calls Timer
//
// State and messages travel as JSON, so each field's name must begin with a capital letter.
// Use fmt.Println freely: it goes to standard error.
package main

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"reflect"
)

var protocol = map[string]any{"name": "${name}"}

const arbiter = 0

type State struct {
	// At the arbiter, the queue has the holder first, and then those who wait.
	Queue []int \`json:"queue"\`
}

type Message struct {
	Type string \`json:"type"\`
}

func Init(node *Node) State {
	return State{Queue: []int{}}
}

// Request is called when this node wants the lock.
func Request(state *State, node *Node) {
	node.Send(arbiter, Message{Type: "request"})
}

// Release is called when this node has left the section.
func Release(state *State, node *Node) {
	node.Send(arbiter, Message{Type: "release"})
}

func Receive(state *State, node *Node, from int, message Message) {
	switch message.Type {
	case "request":
		state.Queue = append(state.Queue, from)
		if len(state.Queue) == 1 {
			node.Send(from, Message{Type: "grant"})
		}
	case "release":
		if len(state.Queue) > 0 {
			state.Queue = state.Queue[1:]
		}
		if len(state.Queue) > 0 {
			node.Send(state.Queue[0], Message{Type: "grant"})
		}
	case "grant":
		node.Enter()
	}
}

func Timer(state *State, node *Node, name string) {}

// ---- The rest of this file talks to mutexlab. You need not read or change it. ----

type Node struct {
	ID     int             \`json:"id"\`
	Count  int             \`json:"count"\`
	Params map[string]any  \`json:"params"\`
	Stored json.RawMessage \`json:"stored"\`
	// Now is this node's clock in ms. It needs "timed": true in the protocol.
	Now     float64 \`json:"now"\`
	effects []json.RawMessage
}

type fields = map[string]any

// Each effect is encoded at once, so a later change to its message does not reach it.
func (node *Node) do(effect fields) { node.effects = append(node.effects, encode(effect)) }

func (node *Node) Send(to int, m Message)   { node.do(fields{"do": "send", "to": to, "message": m}) }
func (node *Node) Broadcast(m Message)      { node.do(fields{"do": "broadcast", "message": m}) }
func (node *Node) Enter()                   { node.do(fields{"do": "enter"}) }
func (node *Node) EnterWithToken(token int) { node.do(fields{"do": "enter", "token": token}) }
func (node *Node) Lost()                    { node.do(fields{"do": "lost"}) }
func (node *Node) ClearTimer(name string)   { node.do(fields{"do": "clearTimer", "name": name}) }
func (node *Node) Note(text string)         { node.do(fields{"do": "note", "text": text}) }
func (node *Node) Regenerated(token string) { node.do(fields{"do": "regenerated", "token": token}) }

func (node *Node) SetTimer(name string, ms float64) {
	node.do(fields{"do": "setTimer", "name": name, "ms": ms})
}

func (node *Node) Store(value any) {
	node.Stored = encode(value)
	node.do(fields{"do": "store", "value": node.Stored})
}

func encode(value any) json.RawMessage {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return text
}

// JSON leaves out a field whose name begins with a small letter, and the protocol would silently forget it.
func requireExported(kind reflect.Type, seen map[reflect.Type]bool) {
	if seen[kind] || reflect.PointerTo(kind).Implements(reflect.TypeOf((*json.Marshaler)(nil)).Elem()) {
		return
	}
	seen[kind] = true
	switch kind.Kind() {
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		requireExported(kind.Elem(), seen)
	case reflect.Struct:
		for _, field := range reflect.VisibleFields(kind) {
			if !field.IsExported() && !field.Anonymous {
				fmt.Fprintf(os.Stderr, "the field %s of %s must begin with a capital letter\\n", field.Name, kind.Name())
				os.Exit(1)
			}
			requireExported(field.Type, seen)
		}
	}
}

func answer(line []byte) any {
	var event struct {
		Node
		Event   string
		State   State
		From    int
		Message Message
		Name    string
	}
	if err := json.Unmarshal(line, &event); err != nil {
		panic(err)
	}
	state, node := &event.State, &event.Node
	switch event.Event {
	case "describe":
		return protocol
	case "init":
		*state = Init(node)
	case "request":
		Request(state, node)
	case "release":
		Release(state, node)
	case "receive":
		Receive(state, node, event.From, event.Message)
	case "timer":
		Timer(state, node, event.Name)
	}
	return fields{"state": state, "effects": node.effects}
}

func main() {
	answers := os.Stdout
	os.Stdout = os.Stderr
	requireExported(reflect.TypeOf(State{}), map[reflect.Type]bool{})
	requireExported(reflect.TypeOf(Message{}), map[reflect.Type]bool{})
	lines := bufio.NewScanner(os.Stdin)
	lines.Buffer(nil, 16<<20)
	for lines.Scan() {
		answers.Write(append(encode(answer(lines.Bytes())), '\\n'))
	}
}
`;
}
