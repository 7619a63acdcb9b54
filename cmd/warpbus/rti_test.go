package main

import (
	"encoding/json"
	"net"
	"testing"
)

func TestRTIPrintsItsAddressAndStops(t *testing.T) {
	t.Parallel()
	rti := command(t, "rti", "--listen", ":0", "--json")
	out, _ := rti.startPiped()
	var result rtiResult
	check(t, json.Unmarshal([]byte(readLine(t, out)), &result))
	conn, err := net.Dial("tcp", result.Address)
	check(t, err)
	defer conn.Close()
	command(t, "rti", "--listen", result.Address).exits(exitFailure, "the port is busy")
	rti.interrupt().exits(exitSuccess)
	command(t, "rti", "--listen", "0.0.0.0:0").exits(exitUsage, "open to anyone", "--insecure")
	command(t, "rti", "--listen-cert", "a.pem").exits(exitUsage, "--listen-key")
}

func TestFOMSummarisesOrNamesTheMistake(t *testing.T) {
	t.Parallel()
	file := writeFile(t, `<objectModel><objects><objectClass name="HLAobjectRoot">
<objectClass name="Ship"><attribute name="Size" dataType="Tons"/></objectClass></objectClass></objects></objectModel>`)
	want := "modules: 1\n  " + file + " (IEEE 1516-2010)\nobject classes: 1\n  Ship: Size\ninteraction classes: 0\ndimensions: 0\ndata types: 0\n"
	if got := command(t, "fom", file).exits(exitSuccess, file+":2: no module defines the data type Tons"); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
	command(t, "fom", "--strict", file).exits(exitUsage, "incomplete")
	broken := writeFile(t, "<objectModel>\n\n<objects></objectModel>")
	command(t, "fom", file, broken).exits(exitUsage, broken+":3: bad XML")
}
