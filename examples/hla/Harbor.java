import hla.rti1516e.*;
import hla.rti1516e.exceptions.*;
import hla.rti1516e.time.*;
import java.io.File;
import java.net.URL;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.Map;
import java.util.function.BooleanSupplier;

/** Two ships cross a channel, and a radar hears of them only while they are in its range. */
public class Harbor extends NullFederateAmbassador {
    static final int FEDERATES = 3, STEPS = 9;

    final RTIambassador rti = RtiFactoryFactory.getRtiFactory().getRtiAmbassador();
    HLAfloat64TimeFactory times;
    ObjectClassHandle ship;
    AttributeHandle position;
    DimensionHandle x;
    RegionHandleSet regions;
    final Map<ObjectInstanceHandle, String> names = new HashMap<>();
    int joined;
    boolean constrained, regulating, reserved, announced, started, granted;

    Harbor() throws RTIexception {}

    public static void main(String[] args) throws Exception {
        if (args.length != 1 || !args[0].matches("radar|ferry|tug")) {
            System.err.println("usage: Harbor radar|ferry|tug");
            System.exit(2);
        }
        new Harbor().run(args[0]);
    }

    void run(String name) throws Exception {
        join(name);
        AttributeHandleSet attributes = rti.getAttributeHandleSetFactory().create();
        attributes.add(position);
        AttributeSetRegionSetPairList inRegion = rti.getAttributeSetRegionSetPairListFactory().create(1);
        inRegion.add(new AttributeRegionAssociation(attributes, regions));

        ObjectInstanceHandle self = null;
        if (name.equals("radar")) {
            moveRegion(400, 700);
            rti.subscribeObjectClassAttributesWithRegions(ship, inRegion);
        } else {
            moveRegion(0, 1);
            rti.publishObjectClassAttributes(ship, attributes);
            rti.reserveObjectInstanceName(name);
            await(() -> reserved);
            self = rti.registerObjectInstanceWithRegions(ship, inRegion, name);
        }
        start();

        for (int step = 1; step <= STEPS; step++) {
            if (self != null) {
                int meters = name.equals("ferry") ? 100 * step : 1000 - 100 * step;
                moveRegion(meters, meters + 1);
                AttributeHandleValueMap values = rti.getAttributeHandleValueMapFactory().create(1);
                values.put(position, ByteBuffer.allocate(4).putInt(meters).array());
                rti.updateAttributeValues(self, values, new byte[0], times.makeTime(step));
            }
            granted = false;
            rti.timeAdvanceRequest(times.makeTime(step));
            await(() -> granted);
        }

        rti.resignFederationExecution(ResignAction.DELETE_OBJECTS);
        try {
            rti.destroyFederationExecution("Harbor");
        } catch (FederatesCurrentlyJoined | FederationExecutionDoesNotExist lastOneDoesIt) {
        }
        rti.disconnect();
    }

    void join(String name) throws Exception {
        rti.connect(this, CallbackModel.HLA_EVOKED);
        try {
            rti.createFederationExecution("Harbor", new URL[] {new File("harbor.xml").toURI().toURL()}, "HLAfloat64Time");
        } catch (FederationExecutionAlreadyExists firstOneDidIt) {
        }
        rti.joinFederationExecution(name, "Harbor", "Harbor");
        times = (HLAfloat64TimeFactory) rti.getTimeFactory();
        ship = rti.getObjectClassHandle("Ship");
        position = rti.getAttributeHandle(ship, "Position");
        x = rti.getDimensionHandle("X");
        DimensionHandleSet dimensions = rti.getDimensionHandleSetFactory().create();
        dimensions.add(x);
        regions = rti.getRegionHandleSetFactory().create();
        regions.add(rti.createRegion(dimensions));
        rti.enableTimeConstrained();
        await(() -> constrained);
        rti.enableTimeRegulation(times.makeInterval(1));
        await(() -> regulating);
    }

    /** Waits until all have joined, as the MOM tells, and have made their declarations. */
    void start() throws Exception {
        ObjectClassHandle federate = rti.getObjectClassHandle("HLAmanager.HLAfederate");
        AttributeHandleSet name = rti.getAttributeHandleSetFactory().create();
        name.add(rti.getAttributeHandle(federate, "HLAfederateName"));
        rti.subscribeObjectClassAttributes(federate, name);
        await(() -> joined == FEDERATES);
        rti.registerFederationSynchronizationPoint("start", new byte[0]); // one of the three succeeds
        await(() -> announced);
        rti.synchronizationPointAchieved("start");
        await(() -> started);
    }

    void moveRegion(int from, int to) throws RTIexception {
        rti.setRangeBounds(regions.iterator().next(), x, new RangeBounds(from, to));
        rti.commitRegionModifications(regions);
    }

    void await(BooleanSupplier done) throws RTIexception {
        while (!done.getAsBoolean()) {
            rti.evokeCallback(1);
        }
    }

    @Override
    public void reflectAttributeValues(ObjectInstanceHandle object, AttributeHandleValueMap values, byte[] tag, OrderType sent,
            TransportationTypeHandle transport, LogicalTime time, OrderType received, MessageRetractionHandle retraction,
            SupplementalReflectInfo info) {
        int meters = ByteBuffer.wrap(values.get(position)).getInt();
        System.out.println("t=" + (int) ((HLAfloat64Time) time).getValue() + " " + names.get(object) + " at " + meters + " m");
    }

    @Override
    public void discoverObjectInstance(ObjectInstanceHandle object, ObjectClassHandle objectClass, String name, FederateHandle producer) {
        if (objectClass.equals(ship)) {
            names.put(object, name);
        } else {
            joined++;
        }
    }

    @Override public void objectInstanceNameReservationSucceeded(String name) { reserved = true; }
    @Override public void announceSynchronizationPoint(String label, byte[] tag) { announced = true; }
    @Override public void federationSynchronized(String label, FederateHandleSet failed) { started = true; }
    @Override public void timeConstrainedEnabled(LogicalTime time) { constrained = true; }
    @Override public void timeRegulationEnabled(LogicalTime time) { regulating = true; }
    @Override public void timeAdvanceGrant(LogicalTime time) { granted = true; }

    @Override
    public void connectionLost(String why) {
        System.err.println(why);
        System.exit(1);
    }
}
