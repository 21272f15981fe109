package cli

import (
	"bufio"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/pep-proxy/pep-proxy/pdp"
)

func testBatch(t testing.TB) *batch {
	t.Helper()
	engine, err := pdp.Compile(pdp.Model{
		Resources: []pdp.Resource{
			{Name: "album", Scopes: []string{"view", "edit"}},
			{ID: "1", Name: "album", Owner: "alice", Scopes: []string{"own"}},
			{Name: "bare"},
		},
		Policies: []pdp.Policy{
			{Name: "no guests", Logic: pdp.Negative, Rule: pdp.GroupRule{Groups: []pdp.Group{{Path: "/guests"}}}},
			{Name: "mornings", Rule: pdp.TimeRule{Hour: &pdp.Range{From: 6, To: 11}}},
		},
		Permissions: []pdp.Permission{
			{Name: "use", Resources: []string{"album", "bare"}, ResourceIDs: []string{"1"}, Policies: []string{"no guests"}},
			{Name: "edit", Scopes: []string{"edit"}, Policies: []string{"mornings"}},
		},
	})
	if err != nil {
		t.Fatal(err)
	}
	return newBatch(engine)
}

func TestEvalAnswersEveryLine(t *testing.T) {
	const at = `{"claims":{},"resource":"album","context":{"kc.time.date_time":["2030-01-01 %s:00:00"]}}`
	const denied = `{"granted":false,"scopes":[]`
	var input, output strings.Builder
	var want []string
	for _, c := range []struct{ request, answer string }{
		{"\ufeff" + fmt.Sprintf(at, "09"), `{"granted":true,"scopes":["edit","view"]}`},
		{fmt.Sprintf(at, "12") + "\r\n", `{"granted":true,"scopes":["view"]}`},
		{`{"claims":{"sub":"alice"},"resource":"album"}`, `{"granted":true,"scopes":["own"]}`},
		{`{"claims":{"groups":["/guests"]},"resource":"bare"}`, denied + `}`},
		{`{"claims":{},"resource":"nothing"}`, denied + `,"error":"there is no resource \"nothing\""}`},
		{`{"claims":{},"resource":"album","scope":["view"]}`, denied + `,"error":"line 7: not a request in JSON: unknown field \"scope\""}`},
		{`{"claims":{},"resource":"album","scopes":"view"}`, denied + `,"error":"line 8: scopes must be a list of strings"}`},
		{`{"claims":null,"resource":"bare"}`, denied + `,"error":"line 9: the claims are not a JSON object"}`},
		{`{"resource":"bare"}`, denied + `,"error":"line 10: a request needs claims and a resource"}`},
		{`{} {}`, denied + `,"error":"line 11: there is more after the request; give each a line of its own"}`},
		{strings.Repeat("x", 2*maxEvalLine), denied + `,"error":"line 12: it is longer than 1048576 bytes"}`},
		{`{"claims":{},"resource":"bare"}`, `{"granted":true,"scopes":[]}`},
	} {
		input.WriteString(c.request + "\n")
		want = append(want, c.answer)
	}
	err := testBatch(t).run(t.Context(), strings.NewReader(strings.TrimSuffix(input.String(), "\n")), &output)
	if got := output.String(); got != strings.Join(want, "\n")+"\n" || !strings.HasPrefix(fmt.Sprint(err), "line 7:") {
		t.Errorf("got %v and\n%s", err, got)
	}
}

func TestEvalAnswersBeforeItsInputEnds(t *testing.T) {
	input, requests := io.Pipe()
	answers, output := io.Pipe()
	b, done := testBatch(t), make(chan error)
	go func() { done <- b.run(t.Context(), input, output) }()
	fmt.Fprintln(requests, `{"claims":{},"resource":"bare"}`)
	if line, err := bufio.NewReader(answers).ReadString('\n'); !strings.HasPrefix(line, `{"granted":true`) {
		t.Errorf("got %q, %v", line, err)
	}
	_ = requests.Close()
	if err := <-done; err != nil {
		t.Error(err)
	}
}

func FuzzEvalLine(f *testing.F) {
	f.Add(`{"claims":{"sub":"alice"},"resource":"album","scopes":["own"],"context":{"a":[]}}`)
	f.Add(`{"Context":{"a":1}}`)
	b := testBatch(f)
	f.Fuzz(func(t *testing.T, line string) {
		if answer, err := b.answer(t.Context(), []byte(line)); err != nil && (answer.Granted || err.Error() == "") {
			t.Errorf("got %+v and %q", answer, err)
		}
	})
}
