package hla_test

import (
	"context"
	"fmt"
	"log"

	"github.com/warpbus/warpbus/hla"
)

func ExampleStart() {
	rti, err := hla.Start(context.Background(), hla.Config{Listen: "127.0.0.1:0"})
	if err != nil {
		log.Fatal(err)
	}
	defer rti.Close()
	fmt.Println("federates connect to", rti.Address())
}

func ExampleCheckFOM() {
	fom, err := hla.CheckFOM("testdata/test.xml")
	if err != nil {
		log.Fatal(err)
	}
	for _, class := range fom.Objects {
		fmt.Println(class.Name, class.Members, class.Dimensions)
	}
	// Output:
	// Vehicle [Position Fuel Noise] [X Y]
	// Vehicle.Ship [Draught] [X Y]
}
