# Two control nodes on an etcd that you run; put its address in SIGNALBOX_ETCD below. First create their secret:
#   kubectl create secret generic signalbox --from-literal=admin-password=... --from-literal=proxy-token=...
apiVersion: apps/v1
kind: Deployment
metadata:
  name: signalbox-control
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  selector:
    matchLabels: { app: signalbox-control }
  template:
    metadata:
      labels: { app: signalbox-control }
    spec:
      automountServiceAccountToken: false
      # A Service's own variables, such as SIGNALBOX_CONTROL_PORT, would be read as flags.
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: signalbox-control }
      containers:
        - name: control
          image: signalbox:0.1.0
          args: [control]
          env:
            - name: SIGNALBOX_ETCD
              value: http://etcd-0.etcd:2379,http://etcd-1.etcd:2379,http://etcd-2.etcd:2379
            - name: SIGNALBOX_ADMIN_PASSWORD
              valueFrom:
                secretKeyRef: { name: signalbox, key: admin-password }
            - name: SIGNALBOX_PROXY_TOKEN
              valueFrom:
                secretKeyRef: { name: signalbox, key: proxy-token }
          ports:
            - { name: http, containerPort: 8848 }
            - { name: grpc, containerPort: 9848 }
          startupProbe:
            httpGet: { path: /ready, port: http }
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /ready, port: http }
            periodSeconds: 3
          livenessProbe:
            httpGet: { path: /ready, port: http }
            timeoutSeconds: 5
          lifecycle:
            preStop:
              exec: { command: [sleep, '5'] }
          resources:
            requests: { cpu: 250m, memory: 512Mi }
            limits: { memory: 2Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
---
apiVersion: v1
kind: Service
metadata:
  name: signalbox-control
spec:
  selector: { app: signalbox-control }
  ports:
    - { name: http, port: 8848, targetPort: http }
    # Named tcp-, so that a service mesh does not spread one client's calls over several nodes.
    - { name: tcp-grpc, port: 9848, targetPort: grpc }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: signalbox-control
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: signalbox-control }
