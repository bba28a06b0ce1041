// The 3D picture: the model, the people and the hazards at one moment.

const FAR_M = 1e5;
const VIEW_DIRECTION = [0.3, -0.8, 0.75];
// The radius and height of a figure's outline, from its feet up.
const FIGURE = [[0, 0], [0.17, 0], [0.22, 0.85], [0.3, 1.42], [0.09, 1.5], [0.19, 1.66], [0.12, 1.82], [0, 1.85]];

class Picture {
  constructor(THREE, model, onMove) {
    this.THREE = THREE;
    this.renderer = new THREE.WebGLRenderer({ canvas: part("canvas"), antialias: true });
    // K3D turns colour management off, so colours go to the screen as they are written.
    this.renderer.outputColorSpace = THREE.LinearSRGBColorSpace;
    this.renderer.localClippingEnabled = true;
    this.renderer.setClearColor("#e9f1f7");
    this.scene = new THREE.Scene();
    this.camera = new THREE.PerspectiveCamera(35, 1, 1, 1000);
    this.camera.up.set(0, 0, 1);
    this.camera.position.set(...VIEW_DIRECTION);
    this.controls = new THREE.OrbitControls(this.camera, part("canvas"), { parameters: { cameraUpAxis: "z" } });
    this.controls.addEventListener("change", onMove);
    this.cut = new THREE.Plane(new THREE.Vector3(0, 0, -1), FAR_M);
    this.scene.add(new THREE.AmbientLight("#ffffff", 1.35));
    for (const [direction, intensity] of [[[0.5, -0.6, 1], 1.7], [[-0.7, 0.4, 0.35], 0.7]]) {
      const light = new THREE.DirectionalLight("#ffffff", intensity);
      light.position.set(...direction);
      this.scene.add(light);
    }
    const steel = this.mesh({ vertexColors: true });
    this.reshape(steel, steelOf(model));
    this.size = steel.geometry.boundingSphere.radius + steel.geometry.boundingSphere.center.length();
    const veil = (color, opacity, more) => this.mesh({ color, opacity, transparent: true, depthWrite: false, ...more });
    this.layers = {
      heat: this.mesh({ vertexColors: true }, THREE.MeshBasicMaterial),
      faint: veil("#c8e66e", 0.16),
      gas: veil("#e6d800", 0.4),
      smoke: veil("#3a3a3a", 0.22),
      flames: veil("#ff9a1f", 0.6, { emissive: "#803000", clippingPlanes: [] }),
    };
    Object.values(this.layers).forEach((layer, k) => (layer.renderOrder = k));
    // These are seen through the steel, or a stair tower would hide them.
    this.blocked = veil(settings.blocked, 0.3, { depthTest: false, clippingPlanes: [] });
    this.trail = veil(settings.ink, 0.8, { depthTest: false, clippingPlanes: [] });
    this.trail.renderOrder = 10;
    this.leak = this.mesh({ color: "#d000d0", transparent: true, depthTest: false, clippingPlanes: [] });
    this.leak.geometry = new THREE.SphereGeometry(0.35, 12, 8);
    this.leak.renderOrder = 11;
    const outline = FIGURE.map((point) => new THREE.Vector2(...point));
    this.figure = new THREE.LatheGeometry(outline, 7).rotateX(Math.PI / 2);
    // Each person is drawn twice: faintly through the steel, and then in full where nothing hides them.
    this.figureMaterials = [{ opacity: 0.3, depthTest: false }, {}].map(
      (look) => new THREE.MeshLambertMaterial({ transparent: true, ...look }),
    );
    this.crowds = [];
    this.stateColours = settings.states.map((state) => new THREE.Color(state.colour));
  }

  mesh(style, Material = this.THREE.MeshLambertMaterial) {
    const look = { side: this.THREE.DoubleSide, forceSinglePass: true, clippingPlanes: [this.cut], ...style };
    const mesh = new this.THREE.Mesh(new this.THREE.BufferGeometry(), new Material(look));
    this.reshape(mesh, { positions: [] });
    this.scene.add(mesh);
    return mesh;
  }

  reshape(mesh, { positions, faces, colours }) {
    const geometry = new this.THREE.BufferGeometry();
    geometry.setAttribute("position", new this.THREE.Float32BufferAttribute(positions, 3));
    if (colours) geometry.setAttribute("color", new this.THREE.Float32BufferAttribute(colours, 3));
    if (faces) geometry.setIndex(faces);
    geometry.computeVertexNormals();
    geometry.computeBoundingSphere();
    mesh.geometry.dispose();
    mesh.geometry = geometry;
  }

  take(view) {
    Object.assign(this, { view, frame: null, closed: null, followed: undefined });
    for (const crowd of this.crowds) crowd.removeFromParent().dispose();
    this.crowds = this.figureMaterials.map((material, k) => {
      const crowd = new this.THREE.InstancedMesh(this.figure, material, view.people.length);
      crowd.setColorAt(0, this.stateColours[0]);
      return Object.assign(crowd, { frustumCulled: false, renderOrder: 12 + k });
    });
    this.scene.add(...this.crowds);
    this.leak.visible = Boolean(view.effects);
    if (view.effects) this.leak.position.set(...view.effects.leak);
  }

  // Look at a point, from where a ball of this radius fills the picture's width.
  lookAt(centre, radius) {
    this.controls.target.set(...centre);
    const distance = radius / Math.tan((this.camera.fov * Math.PI) / 360) / this.fit();
    this.camera.position.set(...VIEW_DIRECTION).setLength(distance).add(this.controls.target);
    this.controls.update();
  }

  lookAtBox({ low, high }) {
    const radius = Math.hypot(...low.map((value, axis) => high[axis] - value)) / 2;
    this.lookAt(low.map((value, axis) => (value + high[axis]) / 2), 1.15 * radius + 3);
  }

  moveTo(centre) {
    const shift = new this.THREE.Vector3(...centre).sub(this.controls.target);
    this.controls.target.add(shift);
    this.camera.position.add(shift);
  }

  fit() {
    const [width, height] = [part("picture").clientWidth || 1, part("picture").clientHeight || 1];
    if (width !== this.width || height !== this.height) {
      Object.assign(this, { width, height });
      this.renderer.setPixelRatio(Math.min(window.devicePixelRatio, 2));
      this.renderer.setSize(width, height, false);
    }
    return (this.camera.aspect = width / height);
  }

  // `places` has one entry for each person. Nothing above `top` is drawn, and nobody below `bottom`.
  draw({ time, places, bottom, top, followed, closed, hidden }) {
    const distance = this.camera.position.distanceTo(this.controls.target);
    this.fit();
    Object.assign(this.camera, { near: distance / 20, far: 2 * (distance + this.size) });
    this.camera.updateProjectionMatrix();
    this.cut.constant = top;
    const scale = Math.max(1, distance / 65);
    const shown = places.filter((one) => one.aboard && one.at[2] >= bottom && one.at[2] < top);
    for (const crowd of this.crowds) this.drawPeople(crowd, shown, scale);
    this.leak.scale.setScalar(scale);
    if (followed !== this.followed) this.reshape(this.trail, followed ? trailOf(this.view, followed) : { positions: [] });
    this.followed = followed;
    if (followed) this.trail.geometry.setDrawRange(0, 6 * (places[followed.index].row - followed.first));
    const closedNow = closed.map((one) => this.view.blockages.indexOf(one)).join();
    if (closedNow !== this.closed) this.reshape(this.blocked, { positions: closed.flatMap((one) => one.corners) });
    this.closed = closedNow;
    if (this.view.effects) this.drawEffects(time);
    for (const [name, layer] of Object.entries(this.layers))
      layer.visible = Boolean(this.view.effects) && !hidden.includes(name);
    this.renderer.render(this.scene, this.camera);
  }

  drawPeople(crowd, places, scale) {
    const figure = new this.THREE.Object3D();
    figure.scale.setScalar(scale);
    places.forEach(({ at, state }, k) => {
      figure.position.set(...at);
      figure.rotation.y = state === DEAD ? Math.PI / 2 : 0;
      if (state === DEAD) figure.position.add({ x: -0.9 * scale, y: 0, z: 0.3 * scale });
      figure.updateMatrix();
      crowd.setMatrixAt(k, figure.matrix);
      crowd.setColorAt(k, this.stateColours[state]);
    });
    crowd.count = places.length;
    crowd.instanceMatrix.needsUpdate = crowd.instanceColor.needsUpdate = true;
  }

  drawEffects(time) {
    const { times_s, fields, flames } = this.view.effects;
    // The first frame that is not earlier, as in the window and the film.
    const frame = Math.min(times_s.filter((one) => one < time - 0.01).length, times_s.length - 1);
    if (frame === this.frame) return;
    this.frame = frame;
    const { surface_level, faint_level } = settings;
    for (const [layer, name, level] of [["gas", "gas", surface_level], ["faint", "gas", faint_level], ["smoke", "smoke", surface_level]]) {
      const size = (this.view[name]?.length ?? 0) / times_s.length;
      const values = this.view[name]?.subarray(frame * size, (frame + 1) * size);
      this.reshape(this.layers[layer], values ? surfaceRound(values, fields[name], level) : { positions: [] });
    }
    this.reshape(this.layers.heat, hotFloor(this.view, frame));
    this.reshape(this.layers.flames, { positions: flames[frame].flatMap((cone) => this.cone(cone)) });
  }

  // From both ends and both radii.
  cone(numbers) {
    const { Vector3, Quaternion, CylinderGeometry } = this.THREE;
    const [from, to] = [new Vector3().fromArray(numbers), new Vector3().fromArray(numbers, 3)];
    const turn = new Quaternion().setFromUnitVectors(new Vector3(0, 1, 0), to.clone().sub(from).normalize());
    const shape = new CylinderGeometry(numbers[7], numbers[6], from.distanceTo(to), 14).toNonIndexed();
    return [...shape.applyQuaternion(turn).translate(...from.lerp(to, 0.5)).attributes.position.array];
  }

  // In pixels from the top left corner, or null if the point is out of the picture.
  onScreen(at) {
    const { x, y, z } = new this.THREE.Vector3(...at).project(this.camera);
    return Math.max(Math.abs(x), Math.abs(y), Math.abs(z)) > 1 ? null : [((1 + x) * this.width) / 2, ((1 - y) * this.height) / 2];
  }
}
